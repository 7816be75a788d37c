// Mistake: the check compares two neighbours, so it misses an error on the far half of the state.
OPENQASM 3.0;
include "stdgates.inc";

//@ type Cat = XXXX & ZZII & IZZI & IIZZ
qubit[4] c;
qubit a;

//@ faults 1
bit failed = 1;
while (failed) {
  reset c;
  h c[0];
  for int i in [1:3] cx c[i - 1], c[i];
  reset a;
  cx c[0], a;
  cx c[1], a;
  failed = measure a;
}
//@ c : Cat within faults  // refuted
