// Mistake: the CZ that removes the sign after outcome 1 is missing.
OPENQASM 3.0;
include "stdgates.inc";

//@ implements ctrl(2) @ z a, b, c from Z(w)  // refuted
//@ ancilla w
def ccz(qubit a, qubit b, qubit c, qubit w) {
  ccx a, b, w;
  cz w, c;

  // Measuring X learns nothing about a and b, but outcome 1 leaves a sign where both are 1.
  h w;
  bit m = measure w;
  if (m) x w;
}
