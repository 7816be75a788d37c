// Mistake: the bases are never compared, so rounds with unrelated outcomes stay in the key.
OPENQASM 3.0;
include "stdgates.inc";

def toss(qubit coin) -> bit {
  reset coin;
  h coin;
  return measure coin;
}

qubit a;
qubit b;
qubit alice_coin;
qubit bob_coin;
//@ owner Alice : a, b, alice_coin
//@ owner Bob : bob_coin

h a;
cx a, b;
//@ send b to Bob

// The pair is in a pure state, so nobody else is correlated with it.
//@ a, b : Bell
//@ separable a, b

// Basis 0 is Z and basis 1 is X. A Bell pair agrees in both.
bit alice_basis = toss(alice_coin);
if (alice_basis) h a;
bit alice_key = measure a;

bit bob_basis = toss(bob_coin);
if (bob_basis) h b;
bit bob_key = measure b;

//@ assert alice_key == bob_key  // refuted
