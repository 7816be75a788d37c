// Mistake: the CZ that removes the sign after outcome 1 is missing.
OPENQASM 3.0;
include "stdgates.inc";

// X on one qubit, with its sign flipped where the other two are both 1.
//@ type Flipped = (XII + XZI + XIZ - XZZ)/2

//@ ancilla w
//@ (Z(a, w) -> Z(a)) & (Z(b, w) -> Z(b)) & (Z(c, w) -> Z(c))
//@ X(a) & Z(w) -> Flipped(a, b, c)  // refuted
//@ X(b) & Z(w) -> Flipped(b, a, c)  // refuted
//@ X(c) & Z(w) -> Flipped(c, a, b)
def ccz(qubit a, qubit b, qubit c, qubit w) {
  ccx a, b, w;
  cz w, c;

  // Measuring X learns nothing about a and b, but outcome 1 leaves a sign where both are 1.
  h w;
  bit m = measure w;
  if (m) x w;
}
