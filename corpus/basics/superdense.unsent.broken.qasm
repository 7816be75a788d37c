// Mistake: Alice never sends her qubit, so nobody can apply the CNOT.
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

// Bob reads the signs, which uses up the entanglement.
cx a, b;  // Q0402
h a;
received[0] = measure a;
received[1] = measure b;
//@ assert received == message
//@ ebits a == 0
