// Mistake: the third qubit is measured in the Z basis, which collapses all three.
OPENQASM 3.0;
include "stdgates.inc";

qubit[3] q;
bit m;

h q[0];                  //@ q : |+00>
cx q[0], q[1];           //@ q : (Bell, Z)
cx q[1], q[2];           //@ q : XXX & ZZI & IZZ
// A product of terms is a term too. Its sign is what no local hidden variable can explain.
//@ q : -XYY & -YXY & -YYX

// Take one qubit out.
m = measure q[2];        //@ q[0:1] : (-1)^m * XX & ZZ  // refuted
if (m) z q[0];
//@ q[0:1] : Bell  // refuted
//@ separable q[2]
