// Mistake: the swap that puts the output in order is missing.
OPENQASM 3.0;
include "stdgates.inc";

// The numbers 0, 1, 2 and 4.
//@ |000> -> (X, X, X)
//@ |100> -> ((X + Y)/sqrt(2), Y, -X)  // refuted
//@ |010> -> (Y, -X, X)  // refuted
//@ |001> -> (-X, X, X)  // refuted
// An input of period 2 has only the frequencies 0 and 4.
//@ IXI & IIX -> ZII & IZI  // refuted
gate qft a, b, c {
  h c;
  cp(pi/2) b, c;
  cp(pi/4) a, c;
  h b;
  cp(pi/2) a, b;
  h a;
}
