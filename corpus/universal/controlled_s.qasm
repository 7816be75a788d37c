// Controlled-S from three T gates: a + b - (a xor b) is 2ab, so only |11> gains a phase, of two eighths of
// a turn.
OPENQASM 3.0;
include "stdgates.inc";

//@ implements ctrl @ s a, b
// It is diagonal, so it keeps Z.
//@ (ZI -> ZI) & (IZ -> IZ)
// X stays X where the other qubit is 0, and becomes Y where it is 1.
//@ XI -> (XI + XZ + YI - YZ)/2
//@ IX -> (IX + ZX + IY - ZY)/2
gate controlled_s a, b {
  t a;
  t b;
  cx a, b; tdg b; cx a, b;
}

// Twice is CZ, and the sums collapse.
//@ (XI -> XZ) & (IX -> ZX)
gate twice a, b { controlled_s a, b; controlled_s a, b; }
