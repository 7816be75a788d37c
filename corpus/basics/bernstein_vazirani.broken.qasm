// Mistake: the loop stops one short, and the oracle never reads the last bit of the secret.
OPENQASM 3.0;
include "stdgates.inc";

input bit[4] secret;
qubit[4] query;
qubit answer;
bit[4] guess;

x answer;
h answer;
h query;

// The oracle: each CNOT onto |-> turns its control from X into -X.
for int i in [0:2] {
  if (secret[i]) cx query[i], answer;
}
//@ query[0] : (-1)^secret[0] * X

h query;
guess = measure query;
//@ assert guess == secret  // refuted
