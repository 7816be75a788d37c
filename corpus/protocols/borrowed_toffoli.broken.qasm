// Mistake: the first Toffoli is left out, which is right only if w starts in |0>.
OPENQASM 3.0;
include "stdgates.inc";

//@ borrowed w  // refuted
//@ implements target ^= a & b & c  // refuted
gate c3x a, b, c, target, w {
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
//@ pair : Bell  // refuted
