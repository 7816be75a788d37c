// Deutsch's algorithm: one query tells whether f(x) = slope * x + offset (mod 2) is constant. The two input
// bits range over all four such functions.
OPENQASM 3.0;
include "stdgates.inc";

input bit slope;
input bit offset;
qubit query;
qubit answer;
bit balanced;

x answer;
h answer;
h query;

// The oracle adds f(query) to the answer. On |->, that is a sign which lands on the query.
if (slope) cx query, answer;
if (offset) x answer;
//@ separable answer

h query;
balanced = measure query;
//@ assert balanced == slope
