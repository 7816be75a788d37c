// Mistake: a wrong correction for a phase flip in the middle triple, which lands in the first.
OPENQASM 3.0;
include "stdgates.inc";

//@ type Triple = ZZI & IZZ
//@ code Shor = (Triple, Triple, Triple) & XXXXXXIII & IIIXXXXXX logical (Z^9, X^9)

//@ X(q[0]) & Z(q[1:8]) -> Shor{X}
//@ Z(q[0]) & Z(q[1:8]) -> Shor{Z}
def encode(qubit[9] q) {
  cx q[0], q[3];
  cx q[0], q[6];
  for int i in {0, 3, 6} {
    h q[i];
    cx q[i], q[i + 1];
    cx q[i], q[i + 2];
  }
}

def correct_bit_flip(qubit[3] triple, qubit[2] ancilla) {
  reset ancilla;
  cx triple[0], ancilla[0]; cx triple[1], ancilla[0];
  cx triple[1], ancilla[1]; cx triple[2], ancilla[1];
  bit[2] syndrome = measure ancilla;
  if (syndrome == 1) x triple[0];
  if (syndrome == 3) x triple[1];
  if (syndrome == 2) x triple[2];
}

// A phase flip acts alike on all three qubits of a triple, so Z on any of them mends it.
def correct_phase_flip(qubit[9] q, qubit[2] ancilla) {
  reset ancilla;
  h ancilla;
  cx ancilla[0], q[0:5];
  cx ancilla[1], q[3:8];
  h ancilla;
  bit[2] syndrome = measure ancilla;
  if (syndrome == 1) z q[0];
  if (syndrome == 3) z q[2];
  if (syndrome == 2) z q[6];
}

qubit[9] q;
qubit[2] ancilla;
qubit partner;

// Encode half of a Bell pair. If the pair survives, so does every logical state.
//@ type Protected = (Shor, I) & Z^9 ⊗ X & X^9 ⊗ Z
h partner;
cx partner, q[0];
encode(q);
//@ q, partner : Protected

//@ errors 1 on q
correct_bit_flip(q[0:2], ancilla);
correct_bit_flip(q[3:5], ancilla);
correct_bit_flip(q[6:8], ancilla);
correct_phase_flip(q, ancilla);
//@ q, partner : Protected  // refuted
