// Mistake: a wrong correction on the target, which ignores the outcome of the first seam.
OPENQASM 3.0;
include "stdgates.inc";

// The smallest surface code. Logical X is a row of a patch, and logical Z a column.
//
//   c    0 1 | 0 1    a
//        2 3 | 2 3
//              ---
//              0 1    tgt
//              2 3
//
//@ code Patch = XXXX & ZZII & IIZZ logical (XXII, ZIZI)

// The four arrows of CNOT, given a spare patch in logical |+>.
//@ Patch{XI}(c, tgt) & Patch{X}(a) -> Patch{XX}(c, tgt)
//@ Patch{IX}(c, tgt) & Patch{X}(a) -> Patch{IX}(c, tgt)
//@ Patch{ZI}(c, tgt) & Patch{X}(a) -> Patch{ZI}(c, tgt)
//@ Patch{IZ}(c, tgt) & Patch{X}(a) -> Patch{ZZ}(c, tgt)  // refuted
def surgery(qubit[4] c, qubit[4] a, qubit[4] tgt, qubit[2] seam) {
  reset seam;

  // Logical ZZ of the control and the spare patch.
  cx c[1], seam[0]; cx c[3], seam[0]; cx a[0], seam[0]; cx a[2], seam[0];
  bit zz = measure seam[0];

  // Logical XX of the spare patch and the target.
  h seam[1];
  cx seam[1], a[2]; cx seam[1], a[3]; cx seam[1], tgt[0]; cx seam[1], tgt[1];
  h seam[1];
  bit xx = measure seam[1];

  // Logical Z of the spare patch is the parity of a column.
  bit[4] m = measure a;

  if (xx) { z c[0]; z c[2]; }
  if (m[0] ^ m[2]) { x tgt[0]; x tgt[1]; }
}
