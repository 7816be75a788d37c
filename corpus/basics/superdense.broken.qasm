// Mistake: Bob stores the two outcomes in the wrong order.
OPENQASM 3.0;
include "stdgates.inc";

input bit[2] message;
qubit a;
qubit b;
bit[2] received;
//@ owner Alice : a
//@ owner Bob : b
//@ given a, b : Bell
//@ ebits a == 1

// Acting on her half alone, Alice sets both signs of the pair.
if (message[0]) z a;
if (message[1]) x a;
//@ a, b : (-1)^message[0] * XX & (-1)^message[1] * ZZ
//@ send a to Bob

// Bob reads the signs, which uses up the entanglement.
cx a, b;
h a;
received[1] = measure a;
received[0] = measure b;
//@ assert received == message  // refuted
//@ ebits a == 0
