// A verified cat state: it is made again until its two ends agree, so one fault leaves an error on one qubit at most.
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
  cx c[3], a;
  failed = measure a;
}
//@ c : Cat within faults
