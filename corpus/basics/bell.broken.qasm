// Mistake: the control and the target of the CNOT are exchanged, so it does nothing.
OPENQASM 3.0;
include "stdgates.inc";

qubit[2] q;
bit[2] m;

h q[0];                  //@ q : XI & IZ
// CNOT copies X from control to target, and Z from target to control.
cx q[1], q[0];           //@ q : XX & ZZ  // refuted
//@ entangled q[0]  // refuted

// Each outcome is random, but ZZ says that the two agree.
m = measure q;           //@ assert m[0] == m[1]  // refuted
