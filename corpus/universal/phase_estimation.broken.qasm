// Mistake: the Fourier transform is applied in place of its inverse, which reads 7/8.
OPENQASM 3.0;
include "stdgates.inc";

// The Fourier transform, the least significant qubit first.
gate qft a, b, c {
  h c;
  cp(pi/2) b, c;
  cp(pi/4) a, c;
  h b;
  cp(pi/2) a, b;
  h a;
  swap a, c;
}

qubit[3] counter;
qubit eigenstate;
bit[3] eighths;

x eigenstate;
h counter;
for int i in [0:2] {
  ctrl @ pow(2 ** i) @ t counter[i], eigenstate;
}
// The phases land on the controls, and spell the Fourier transform of 1.
//@ counter : (Magic, Y, -X)
//@ eigenstate : |1>

qft counter[0], counter[1], counter[2];
eighths = measure counter;
//@ assert eighths == 1  // refuted
