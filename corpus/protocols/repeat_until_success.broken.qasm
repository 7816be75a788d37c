// Mistake: a wrong correction, since the Z that a failed attempt leaves is not undone.
OPENQASM 3.0;
include "stdgates.inc";

// Outcome 00 applies the rotation. Any other applies Z.
def attempt(qubit[2] coins, qubit data) -> bit[2] {
  reset coins;
  h coins;
  ccx coins[0], coins[1], data;
  s data;
  ccx coins[0], coins[1], data;
  h coins;
  bit[2] outcome = measure coins;
  return outcome;
}

qubit data;
qubit[2] coins;
bit[2] failed = "11";

h data;
while (failed != 0) {
  // The invariant: failures leave no trace.
  //@ data : X  // refuted
  failed = attempt(coins, data);
}
//@ data : 3/5 * X + 4/5 * Y  // refuted
//@ coins : |00>
