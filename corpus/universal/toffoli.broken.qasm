// Mistake: the last T lacks its dagger. The truth table is still right, but the phases are not.
OPENQASM 3.0;
include "stdgates.inc";

//@ implements exactly ccx a, b, c  // refuted
// Three Pauli terms pass through unchanged.
//@ (ZII -> ZII) & (IZI -> IZI) & (IIX -> IIX)
// The other three become sums, which no Clifford gate can make.
//@ XII -> (XII + XZI + XIX - XZX)/2  // refuted
//@ IXI -> (IXI + ZXI + IXX - ZXX)/2  // refuted
//@ IIZ -> (IIZ + ZIZ + IZZ - ZZZ)/2
// The truth table follows. Here is one row.
//@ |110> -> |111>
gate toffoli a, b, c {
  h c;
  cx b, c; tdg c; cx a, c; t c;
  cx b, c; tdg c; cx a, c; t b; t c;
  h c;
  cx a, b; t a; t b; cx a, b;
}
