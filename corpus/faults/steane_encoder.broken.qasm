// Mistake: the check measures a logical Z that one of the spreading faults commutes with.
OPENQASM 3.0;
include "stdgates.inc";

//@ code Steane = XXIIXXI & XIXIXIX & IIIXXXX & ZZIIZZI & ZIZIZIZ & IIIZZZZ
qubit[7] q;
qubit a;

//@ faults 1
bit failed = 1;
while (failed) {
  reset q;
  h q[1:3];
  cx q[1], q[0];
  cx q[3], q[5];
  cx q[2], q[6];
  cx q[1], q[4];
  cx q[2], q[0];
  cx q[3], q[6];
  cx q[1], q[5];
  cx q[6], q[4];
  reset a;
  for int i in {0, 3, 4} cx q[i], a;
  failed = measure a;
}
// The code corrects X errors and Z errors apart, so each part is counted by itself.
//@ q : Steane{Z} within faults X  // refuted
//@ q : Steane{Z} within faults Z
