// Mistake: a wrong correction, since the decoder has no entry for a bit flip on the middle qubit.
OPENQASM 3.0;
include "stdgates.inc";

// The data qubits. Logical X is a column, and logical Z a row.
//
//   0 1 2
//   3 4 5
//   6 7 8
//
//@ type XChecks = IXXIIIIII & XXIXXIIII & IIIIXXIXX & IIIIIIXXI
//@ type ZChecks = ZIIZIIIII & IZZIZZIII & IIIZZIZZI & IIIIIZIIZ
//@ code Surface = XChecks & ZChecks logical (XIIXIIXII, ZZZIIIIII)

// All eight checks run at once, in four steps. An X check visits its corners row by row and a Z check
// column by column, so that of two neighbours the same one comes first on both qubits that they share.
// On a code state, nothing changes and no check fires.
//@ Surface{X}(q) -> Surface{X}(q) & Z(xa, za)
//@ Surface{Z}(q) -> Surface{Z}(q) & Z(xa, za)
def extract(qubit[9] q, qubit[4] xa, qubit[4] za) {
  reset xa;
  reset za;
  h xa;
  cx xa[1:3], q[{0, 4, 6}];  cx q[{1, 3, 5}], za[1:3];
  cx xa[1:3], q[{1, 5, 7}];  cx q[{4, 6, 8}], za[1:3];
  cx xa[0:2], q[{1, 3, 7}];  cx q[{0, 2, 4}], za[0:2];
  cx xa[0:2], q[{2, 4, 8}];  cx q[{3, 5, 7}], za[0:2];
  h xa;
}

qubit[9] q;
qubit[4] xa;
qubit[4] za;
qubit partner;

// The logical qubit is half of a Bell pair. If the pair survives, so does every logical state.
//@ type Protected = (Surface, I) & XIIXIIXII ⊗ X & ZZZIIIIII ⊗ Z
//@ given q, partner : Protected

//@ errors 1 on q
extract(q, xa, za);
bit[4] xs = measure xa;
bit[4] zs = measure za;

// Errors with the same syndrome differ by a check, so one entry serves for both.
if (zs == 1) x q[0];   if (xs == 2) z q[0];
if (zs == 2) x q[1];   if (xs == 3) z q[1];
if (zs == 5) x q[3];   if (xs == 1) z q[2];
if (xs == 6) z q[4];
if (zs == 10) x q[5];  if (xs == 4) z q[5];
if (zs == 4) x q[6];   if (xs == 8) z q[6];
if (zs == 8) x q[8];   if (xs == 12) z q[7];
//@ q, partner : Protected  // refuted
