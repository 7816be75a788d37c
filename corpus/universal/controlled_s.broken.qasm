// Mistake: the T on the control is left out, as if it were a global phase.
OPENQASM 3.0;
include "stdgates.inc";

//@ implements ctrl @ s a, b  // refuted
// It is diagonal, so it keeps Z.
//@ (ZI -> ZI) & (IZ -> IZ)
// X stays X where the other qubit is 0, and becomes Y where it is 1.
//@ XI -> (XI + XZ + YI - YZ)/2  // refuted
//@ IX -> (IX + ZX + IY - ZY)/2
gate controlled_s a, b {
  t b;
  cx a, b; tdg b; cx a, b;
}

// Twice is CZ, and the sums collapse.
//@ (XI -> XZ) & (IX -> ZX)  // refuted
gate twice a, b { controlled_s a, b; controlled_s a, b; }
