// Mistake: the rotation between the outer qubits is by pi/8, not pi/4.
OPENQASM 3.0;
include "stdgates.inc";

// The numbers 0, 1, 2 and 4.
//@ |000> -> (X, X, X)
//@ |100> -> ((X + Y)/sqrt(2), Y, -X)  // refuted
//@ |010> -> (Y, -X, X)
//@ |001> -> (-X, X, X)
// An input of period 2 has only the frequencies 0 and 4.
//@ IXI & IIX -> ZII & IZI
gate qft a, b, c {
  h c;
  cp(pi/2) b, c;
  cp(pi/8) a, c;
  h b;
  cp(pi/2) a, b;
  h a;
  swap a, c;
}
