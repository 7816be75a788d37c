// Shor's order finding for 15. The powers of 7 repeat after four steps, so the counter reads a multiple of 16/4.
OPENQASM 3.0;
include "stdgates.inc";

// Multiplies by 7 modulo 15, the least significant qubit first: 7 = -8, and 8 turns the bits round by three places.
gate times_seven a, b, c, d {
  swap a, b;
  swap b, c;
  swap c, d;
  x a; x b; x c; x d;
}

qubit[4] counter;
qubit[4] power;

x power[0];
h counter;
for int i in [0:3] {
  ctrl @ pow(2 ** i) @ times_seven counter[3 - i], power[0], power[1], power[2], power[3];
}

// The inverse Fourier transform. The powers were taken in reverse, which saves its swaps.
for int i in [0:3] {
  for int j in [0:i - 1] {
    cp(-pi / 2 ** (i - j)) counter[j], counter[i];
  }
  h counter[i];
}
bit[4] reading = measure counter;

//@ assert reading[0:1] == 0
//@ probability(reading == 0) == 1/4
// 4/16 and 12/16 have the order as their denominator, and so give the factors gcd(7^2 - 1, 15) and gcd(7^2 + 1, 15).
//@ probability(reading == 4 || reading == 12) == 1/2
