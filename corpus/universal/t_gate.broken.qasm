// Mistake: the way backwards lacks its S, and makes five eighths of a turn, not seven.
OPENQASM 3.0;
include "stdgates.inc";

//@ (X -> (X + Y)/sqrt(2)) & (Z -> Z)
//@ Y -> (Y - X)/sqrt(2)
gate eighth_turn a { t a; }

// The sums cancel, and leave the arrows of S.
//@ (X -> Y) & (Z -> Z)
gate twice a { t a; t a; }

// Seven eighths are one eighth backwards.
//@ X -> (X - Y)/sqrt(2)  // refuted
gate backwards a { z a; t a; }

// A Hermitian gate is a term itself. This one is H, so H keeps its state.
//@ (X + Z)/sqrt(2) -> (X + Z)/sqrt(2)
gate hadamard a { h a; }
