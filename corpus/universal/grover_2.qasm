// Grover's search among four items: one round finds the marked one with certainty, whichever it is.
OPENQASM 3.0;
include "stdgates.inc";

input bit[2] marked;
qubit[2] q;
bit[2] found;

h q;

// The oracle flips the sign of the marked item.
for int i in [0:1] { if (!marked[i]) x q[i]; }
cz q[0], q[1];
for int i in [0:1] { if (!marked[i]) x q[i]; }
//@ q : Graph

// Reflect about the uniform superposition.
h q;
x q;
cz q[0], q[1];
x q;
h q;

found = measure q;
//@ assert found == marked
