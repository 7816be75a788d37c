// A ripple-carry adder that adds a to b in place with one ancilla. Bit 0 is the least significant.
OPENQASM 3.0;
include "stdgates.inc";

// Leaves the next carry in a.
gate majority c, b, a { cx a, b; cx a, c; ccx c, b, a; }

// Restores a and c, and leaves the sum bit in b.
gate unmajority c, b, a { ccx c, b, a; cx a, c; cx c, b; }

//@ implements overflow ^= a + b > 7; b += a from Z(carry)
// The ancilla comes back clean on every input, superpositions included.
//@ ancilla carry
def add(qubit[3] a, qubit[3] b, qubit carry, qubit overflow) {
  majority carry, b[0], a[0];
  majority a[0], b[1], a[1];
  majority a[1], b[2], a[2];
  cx a[2], overflow;
  unmajority a[1], b[2], a[2];
  unmajority a[0], b[1], a[1];
  unmajority carry, b[0], a[0];
}

qubit[3] a;
qubit[3] b;
qubit carry;
qubit overflow;
bit[4] sum;

// Six bits that exist only in the comments stand for all 64 pairs of numbers.
//@ forall a0, a1, a2, b0, b1, b2
//@ given a : ((-1)^a0 * Z, (-1)^a1 * Z, (-1)^a2 * Z)
//@ given b : ((-1)^b0 * Z, (-1)^b1 * Z, (-1)^b2 * Z)
add(a, b, carry, overflow);
//@ a : ((-1)^a0 * Z, (-1)^a1 * Z, (-1)^a2 * Z)

sum[0:2] = measure b;
sum[3] = measure overflow;
//@ assert uint[4](sum) == (a0 + 2*a1 + 4*a2) + (b0 + 2*b1 + 4*b2)
