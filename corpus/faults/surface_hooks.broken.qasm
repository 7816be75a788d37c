// Mistake: one X check visits its qubits column by column, so its hook error lies along the logical X.
OPENQASM 3.0;
include "stdgates.inc";

//@ code Surface = IXXIIIIII & XXIXXIIII & IIIIXXIXX & IIIIIIXXI &
//@   ZIIZIIIII & IZZIZZIII & IIIZZIZZI & IIIIIZIIZ logical (XIIXIIXII, ZZZIIIIII)

def extract(qubit[9] d, qubit[8] a) -> bit[8] {
  reset a;
  h a[0:3];
  for int i in {1, 2} cx a[0], d[i];
  for int i in {0, 3, 1, 4} cx a[1], d[i];
  for int i in {4, 5, 7, 8} cx a[2], d[i];
  for int i in {6, 7} cx a[3], d[i];
  h a[0:3];
  for int i in {0, 3} cx d[i], a[4];
  for int i in {1, 4, 2, 5} cx d[i], a[5];
  for int i in {3, 6, 4, 7} cx d[i], a[6];
  for int i in {5, 8} cx d[i], a[7];
  return measure a;
}

qubit[9] d;
qubit[8] a;
qubit r;
// With a reference qubit, one type speaks of every logical state.
//@ type Kept = (Surface, I) & XIIXIIXIIX & ZZZIIIIIIZ
//@ given d, r : Kept

//@ faults 2
bit[8] noisy = extract(d, a);
//@ faults end
bit[8] perfect = extract(d, a);

//@ assume noisy == 0 && perfect == 0
//@ d, r : Kept  // refuted
