// Teleportation with a wrong correction: the two outcomes are swapped.
OPENQASM 3.0;
include "stdgates.inc";

// What keeps these three states on every outcome keeps every state.
//@ X(src) & Bell(here, there) -> X(there)  // refuted
//@ Z(src) & Bell(here, there) -> Z(there)  // refuted
//@ -Z(src) & Bell(here, there) -> -Z(there)  // refuted
def teleport(qubit src, qubit here, qubit there) {
  cx src, here;
  h src;
  bit mz = measure src;
  bit mx = measure here;
  if (mz) x there;
  if (mx) z there;
}
