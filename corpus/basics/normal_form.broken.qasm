// Mistake: the sign of the product XX * ZZ is dropped.
OPENQASM 3.0;
include "stdgates.inc";

qubit[3] q;
//@ given q : XXI & ZZI & ZZZ

// A term may be multiplied by another. ZZI * ZZZ is IIZ.
//@ q : XXI & ZZI & IIZ

// That spelling shows a product of a pair and a single qubit.
//@ q : (Bell, Z)
//@ separable q[2]

// Signs count. X * Z is -iY, so XX * ZZ is -YY.
//@ q : YYI & XXZ & IIZ  // refuted

// Leaving terms out gives a weaker type, which holds as well.
//@ q : XXI
