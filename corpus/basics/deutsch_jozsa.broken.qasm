// Mistake: the oracle lacks its x0 term, and x1 * x2 alone is neither constant nor balanced.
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
  ccx query[1], query[2], answer;
}
//@ answer : |->

// All zeros is certain for a constant function, and impossible for a balanced one.
h query;
m = measure query;
//@ assert (m != 0) == bool(balanced)  // refuted
