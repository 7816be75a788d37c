// Mistake: the inverse of S stands in for S.
OPENQASM 3.0;
include "stdgates.inc";

// Y is i * X * Z, so its arrow follows from the other two.
//@ (X -> Z) & (Z -> X)
//@ Y -> -Y
gate hadamard a { h a; }

//@ (X -> Y) & (Z -> Z)  // refuted
//@ Y -> -X  // refuted
gate quarter_turn a { sdg a; }

// X spreads forwards and Z backwards.
//@ (XI -> XX) & (IX -> IX)
//@ (ZI -> ZI) & (IZ -> ZZ)
gate controlled_x a, b { cx a, b; }

// The type of a sequence is the composition of the types. This one is symmetric, though its body is not.
//@ (XI -> XZ) & (IX -> ZX)
//@ (ZI -> ZI) & (IZ -> IZ)
gate controlled_z a, b { h b; cx a, b; h b; }

//@ (XI -> IX) & (IX -> XI)
//@ (ZI -> IZ) & (IZ -> ZI)
gate exchange a, b { cx a, b; cx b, a; cx a, b; }
