// Mistake: the reflection lacks its X gates, so it is about |--> and finds the opposite item.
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
cz q[0], q[1];
h q;

found = measure q;
//@ assert found == marked  // refuted
