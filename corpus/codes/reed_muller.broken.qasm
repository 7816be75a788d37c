// Mistake: T on every qubit is taken for logical T, but it is the inverse.
OPENQASM 3.0;
include "stdgates.inc";

// Count the qubits from 1. Each bit of the position gives an X check and a Z check, and each two bits a Z check.
//@ type XChecks = XIXIXIXIXIXIXIX & IXXIIXXIIXXIIXX & IIIXXXXIIIIXXXX & IIIIIIIXXXXXXXX
//@ type ZChecks = ZIZIZIZIZIZIZIZ & IZZIIZZIIZZIIZZ & IIIZZZZIIIIZZZZ & IIIIIIIZZZZZZZZ
//@ type ZPairs = IIZIIIZIIIZIIIZ & IIIIZIZIIIIIZIZ & IIIIIZZIIIIIIZZ &
//@               IIIIIIIIZIZIZIZ & IIIIIIIIIZZIIZZ & IIIIIIIIIIIZZZZ
//@ code ReedMuller = XChecks & ZChecks & ZPairs logical (X^15, Z^15)

//@ X(q[2]) & Z(q[0:1], q[3:14]) -> ReedMuller{X}
//@ Z(q[2]) & Z(q[0:1], q[3:14]) -> ReedMuller{Z}
def encode(qubit[15] q) {
  cx q[2], q[{4, 5, 8, 9, 11, 14}];
  h q[0]; cx q[0], q[{2, 4, 6, 8, 10, 12, 14}];
  h q[1]; cx q[1], q[{2, 5, 6, 9, 10, 13, 14}];
  h q[3]; cx q[3], q[{4, 5, 6, 11, 12, 13, 14}];
  h q[7]; cx q[7], q[8:14];
}

// The words of logical |0> have weight 0 or 8, and those of |1> weight 7 or 15.
// So the inverse of T on every qubit turns |1> by -7 eighths, which is the one eighth of T.
//@ transversal ReedMuller
//@ ReedMuller{Z} -> ReedMuller{Z}
//@ ReedMuller{X} -> ReedMuller{(X + Y)/sqrt(2)}  // refuted
def logical_t(qubit[15] q) { t q; }
