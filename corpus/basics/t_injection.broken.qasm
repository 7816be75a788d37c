// Mistake: a wrong correction, since the S after outcome 1 is missing.
OPENQASM 3.0;
include "stdgates.inc";

// On the data these are the arrows of T itself, whatever the outcome.
//@ (Magic, Z) -> (+-Z, Z)
//@ (Magic, -Z) -> (+-Z, -Z)
//@ (Magic, X) -> (+-Z, (X + Y)/sqrt(2))  // refuted
def inject(qubit magic, qubit data) {
  cx data, magic;
  bit m = measure magic;
}

// Two injections make an S, and the type is a plain Pauli term again.
qubit[2] magic;
qubit data;
//@ given magic : Magic
h data;
inject(magic[0], data);
inject(magic[1], data);
//@ data : Y  // refuted
