// Mistake: T on every qubit is taken for a logical T, but it leaves the code space.
OPENQASM 3.0;
include "stdgates.inc";

// Check k covers the qubits whose position, counted from 1, has bit k set.
//@ code Steane = XIXIXIX & IXXIIXX & IIIXXXX & ZIZIZIZ & IZZIIZZ & IIIZZZZ logical (X^7, Z^7)

//@ X(q[2]) & Z(q[0:1], q[3:6]) -> Steane{X}
//@ Z(q[2]) & Z(q[0:1], q[3:6]) -> Steane{Z}
def encode(qubit[7] q) {
  cx q[2], q[4]; cx q[2], q[5];
  h q[0]; cx q[0], q[2]; cx q[0], q[4]; cx q[0], q[6];
  h q[1]; cx q[1], q[2]; cx q[1], q[5]; cx q[1], q[6];
  h q[3]; cx q[3], q[4]; cx q[3], q[5]; cx q[3], q[6];
}

//@ transversal Steane
//@ (Steane{X} -> Steane{Z}) & (Steane{Z} -> Steane{X})
def logical_h(qubit[7] q) { h q; }

// S on every qubit would be the inverse of logical S.
//@ transversal Steane
//@ (Steane{X} -> Steane{Y}) & (Steane{Z} -> Steane{Z})
def logical_s(qubit[7] q) { sdg q; }

//@ transversal Steane  // refuted
def logical_t(qubit[7] q) { t q; }

//@ transversal Steane
//@ (Steane{XI} -> Steane{XX}) & (Steane{IX} -> Steane{IX})
//@ (Steane{ZI} -> Steane{ZI}) & (Steane{IZ} -> Steane{ZZ})
def logical_cx(qubit[7] a, qubit[7] b) { cx a, b; }

// The syndrome, read as a number, is the position of the flip.
def correct_bit_flip(qubit[7] q, qubit ancilla) {
  bit[3] syndrome;
  for int k in [0:2] {
    reset ancilla;
    for int position in [1:7] {
      if (((position >> k) & 1) == 1) cx q[position - 1], ancilla;
    }
    syndrome[k] = measure ancilla;
  }
  if (syndrome != 0) x q[uint[3](syndrome) - 1];
}

qubit[7] q;
qubit ancilla;
qubit partner;

// Encode half of a Bell pair. If the pair survives, so does every logical state.
//@ type Protected = (Steane, I) & X^8 & Z^8
h partner;
cx partner, q[2];
encode(q);
//@ q, partner : Protected

//@ errors 1 on q
correct_bit_flip(q, ancilla);
// Between Hadamards, a phase flip is a bit flip.
logical_h(q);
correct_bit_flip(q, ancilla);
logical_h(q);
//@ q, partner : Protected
