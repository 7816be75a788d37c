// The Toffoli gate from seven T gates. Its six arrows are those of ccx, so the two are the same gate.
OPENQASM 3.0;
include "stdgates.inc";

//@ implements exactly ccx a, b, c
// Three Pauli terms pass through unchanged.
//@ (ZII -> ZII) & (IZI -> IZI) & (IIX -> IIX)
// The other three become sums, which no Clifford gate can make.
//@ XII -> (XII + XZI + XIX - XZX)/2
//@ IXI -> (IXI + ZXI + IXX - ZXX)/2
//@ IIZ -> (IIZ + ZIZ + IZZ - ZZZ)/2
// The truth table follows. Here is one row.
//@ |110> -> |111>
gate toffoli a, b, c {
  h c;
  cx b, c; tdg c; cx a, c; t c;
  cx b, c; tdg c; cx a, c; t b; t c;
  h c;
  cx a, b; t a; tdg b; cx a, b;
}
