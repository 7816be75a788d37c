// Mistake: a wrong correction in one entry of the decoder, X in place of Y for syndrome 7.
OPENQASM 3.0;
include "stdgates.inc";

//@ code Five = XZZXI & IXZZX & XIXZZ & ZXIXZ logical (X^5, Z^5)

// A repetition code in the X basis, joined into a ring by CZ gates.
//@ X(q[0]) & Z(q[1:4]) -> Five{X}
//@ Z(q[0]) & Z(q[1:4]) -> Five{Z}
def encode(qubit[5] q) {
  z q[0];
  h q[0];
  cx q[0], q[1:4];
  h q;
  for int i in [0:4] { cz q[i], q[(i + 1) % 5]; }
}

def correct(qubit[5] q, qubit ancilla) {
  bit[4] syndrome;
  // Check k is XZZX, starting at qubit k.
  for int k in [0:3] {
    reset ancilla;
    h ancilla;
    cx ancilla, q[k];
    cz ancilla, q[(k + 1) % 5];
    cz ancilla, q[(k + 2) % 5];
    cx ancilla, q[(k + 3) % 5];
    h ancilla;
    syndrome[k] = measure ancilla;
  }
  if (syndrome == 8) x q[0];   if (syndrome == 5) z q[0];   if (syndrome == 13) y q[0];
  if (syndrome == 1) x q[1];   if (syndrome == 10) z q[1];  if (syndrome == 11) y q[1];
  if (syndrome == 3) x q[2];   if (syndrome == 4) z q[2];   if (syndrome == 7) x q[2];
  if (syndrome == 6) x q[3];   if (syndrome == 9) z q[3];   if (syndrome == 15) y q[3];
  if (syndrome == 12) x q[4];  if (syndrome == 2) z q[4];   if (syndrome == 14) y q[4];
}

qubit[5] q;
qubit ancilla;
qubit partner;

// Encode half of a Bell pair. If the pair survives, so does every logical state.
//@ type Protected = (Five, I) & X^6 & Z^6
h partner;
cx partner, q[0];
encode(q);
//@ q, partner : Protected

//@ errors 1 on q
correct(q, ancilla);
//@ q, partner : Protected  // refuted
