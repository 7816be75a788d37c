// Mistake: the code is trusted with any error, but it cannot see a phase flip.
OPENQASM 3.0;
include "stdgates.inc";

//@ code Repetition = ZZI & IZZ logical (XXX, ZII)

//@ (X, |00>) -> Repetition{X}
//@ (Z, |00>) -> Repetition{Z}
def encode(qubit[3] q) {
  cx q[0], q[1];
  cx q[0], q[2];
}

// Two parities locate the flip, and say nothing of the logical state.
def correct(qubit[3] q, qubit[2] ancilla) {
  reset ancilla;
  cx q[0], ancilla[0]; cx q[1], ancilla[0];
  cx q[1], ancilla[1]; cx q[2], ancilla[1];
  bit[2] syndrome = measure ancilla;
  if (syndrome == 1) x q[0];
  if (syndrome == 3) x q[1];
  if (syndrome == 2) x q[2];
}

qubit[3] q;
qubit[2] ancilla;
qubit partner;

// Encode half of a Bell pair. If the pair survives, so does every logical state.
//@ type Protected = (Repetition, I) & XXXX & ZIIZ
h partner;
cx partner, q[0];
encode(q);
//@ q, partner : Protected

//@ errors 1 on q
correct(q, ancilla);
//@ q, partner : Protected  // refuted
