// A Bell pair. Each gate maps the terms of the type, and no amplitude is ever needed.
OPENQASM 3.0;
include "stdgates.inc";

qubit[2] q;
bit[2] m;

h q[0];                  //@ q : XI & IZ
// CNOT copies X from control to target, and Z from target to control.
cx q[0], q[1];           //@ q : XX & ZZ
//@ entangled q[0]

// Each outcome is random, but ZZ says that the two agree.
m = measure q;           //@ assert m[0] == m[1]
