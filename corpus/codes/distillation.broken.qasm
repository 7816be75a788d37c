// Mistake: three faulty gates are allowed, and some sets of three pass every check.
OPENQASM 3.0;
include "stdgates.inc";

// Encodes q[2] in the 15-qubit Reed-Muller code.
def encode(qubit[15] q) {
  cx q[2], q[{4, 5, 8, 9, 11, 14}];
  h q[0]; cx q[0], q[{2, 4, 6, 8, 10, 12, 14}];
  h q[1]; cx q[1], q[{2, 5, 6, 9, 10, 13, 14}];
  h q[3]; cx q[3], q[{4, 5, 6, 11, 12, 13, 14}];
  h q[7]; cx q[7], q[8:14];
}

// The parity of the outcomes at the positions, counted from 1, that have bit k set.
def check(bit[15] m, int k) -> bit {
  bit parity = 0;
  for int position in [1:15] {
    if (((position >> k) & 1) == 1) parity ^= m[position - 1];
  }
  return parity;
}

qubit[15] q;
qubit out;
bit[15] m;

// A Bell pair between the output and the logical qubit.
h out;
cx out, q[2];
encode(q);

// This is a logical T. A faulty gate adds a Z.
tdg q;
//@ errors 3 Z on q

// Measure X everywhere, and keep the run only if the four X checks of the code pass.
h q;
m = measure q;
bit[4] syndrome;
for int k in [0:3] { syndrome[k] = check(m, k); }
//@ assume syndrome == 0

// The parity of all outcomes is logical X. Measuring it moves the T to the output, up to a Z.
bit flipped = 0;
for int i in [0:14] { flipped ^= m[i]; }
if (flipped) z out;
//@ out : Magic  // refuted
