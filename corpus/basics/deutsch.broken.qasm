// Mistake: the answer qubit is prepared in |+>, not |->, so no phase is kicked back.
OPENQASM 3.0;
include "stdgates.inc";

input bit slope;
input bit offset;
qubit query;
qubit answer;
bit balanced;

h answer;
h query;

// The oracle adds f(query) to the answer. On |->, that is a sign which lands on the query.
if (slope) cx query, answer;
if (offset) x answer;
//@ separable answer

h query;
balanced = measure query;
//@ assert balanced == slope  // refuted
