// Deutsch-Jozsa on three bits: one query tells a constant function from a balanced one. The balanced
// function here, x0 + x1 * x2 (mod 2), is not linear, so the state leaves the Pauli types.
OPENQASM 3.0;
include "stdgates.inc";

input bit balanced;
input bit offset;
qubit[3] query;
qubit answer;
bit[3] m;

x answer;
h answer;
h query;

// The oracle.
if (offset) x answer;
if (balanced) {
  cx query[0], answer;
  ccx query[1], query[2], answer;
}
//@ answer : |->

// All zeros is certain for a constant function, and impossible for a balanced one.
h query;
m = measure query;
//@ assert (m != 0) == bool(balanced)
