// X with three controls, from Toffoli gates and a borrowed qubit: one that may be in any state, even
// entangled, and is handed back as it was.
OPENQASM 3.0;
include "stdgates.inc";

// The target is flipped by c * w and then by c * (w + a * b), so w cancels.
//@ borrowed w
//@ implements target ^= a & b & c
gate c3x a, b, c, target, w {
  ccx w, c, target;
  ccx a, b, w;
  ccx w, c, target;
  ccx a, b, w;
}

// Borrowing half of a Bell pair does the pair no harm.
qubit[4] q;
qubit[2] pair;
//@ given q : any
//@ given pair : Bell
c3x q[0], q[1], q[2], q[3], pair[0];
//@ pair : Bell
