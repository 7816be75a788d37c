// Mistake: a wrong correction, X where the outcome calls for Z.
OPENQASM 3.0;
include "stdgates.inc";

qubit[3] q;
bit m;

h q[0];                  //@ q : |+00>
cx q[0], q[1];           //@ q : (Bell, Z)
cx q[1], q[2];           //@ q : XXX & ZZI & IZZ
// A product of terms is a term too. Its sign is what no local hidden variable can explain.
//@ q : -XYY & -YXY & -YYX

// Measuring in the X basis takes one qubit out and leaves the other two entangled.
h q[2];
m = measure q[2];        //@ q[0:1] : (-1)^m * XX & ZZ
if (m) x q[0];
//@ q[0:1] : Bell  // refuted
//@ separable q[2]
