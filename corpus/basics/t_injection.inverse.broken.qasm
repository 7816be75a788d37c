// Mistake: a wrong correction, the inverse of S in place of S.
OPENQASM 3.0;
include "stdgates.inc";

// On the data these are the arrows of T itself, whatever the outcome.
//@ (Magic, Z) -> (+-Z, Z)
//@ (Magic, -Z) -> (+-Z, -Z)
//@ (Magic, X) -> (+-Z, (X + Y)/sqrt(2))  // refuted
def inject(qubit magic, qubit data) {
  cx data, magic;
  bit m = measure magic;
  // Outcome 1 applies the inverse of T, and S = T * T makes up the difference.
  if (m) sdg data;
}

// Two injections make an S, and the type is a plain Pauli term again.
qubit[2] magic;
qubit data;
//@ given magic : Magic
h data;
inject(magic[0], data);
inject(magic[1], data);
//@ data : Y  // refuted
