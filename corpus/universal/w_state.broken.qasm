// Mistake: the factor 2 in the angle of ry is forgotten, so the three weights differ.
OPENQASM 3.0;
include "stdgates.inc";

qubit[3] q;
bit m;

// Keep a third of the weight on |0>, and halve the rest.
ry(arccos(1 / sqrt(3.0))) q[0];
ch q[0], q[1];
cx q[1], q[2];
cx q[0], q[1];
x q[0];

// The number of ones is odd, and exchanging two qubits changes nothing.
//@ type Symmetric = (II + XX + YY + ZZ)/2
//@ q : -ZZZ
//@ q[0:1] : Symmetric  // refuted
//@ q[1:2] : Symmetric
//@ entangled q[0]

m = measure q[0];
if (m) {
  //@ q[1:2] : |00>
} else {
  //@ q[1:2] : XX & -ZZ
}
