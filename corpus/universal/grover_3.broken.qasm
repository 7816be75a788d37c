// Mistake: two rounds, as for a single marked item. The second one overshoots.
OPENQASM 3.0;
include "stdgates.inc";

// Flips the sign of |101> and |011>.
gate oracle a, b, c { cz a, c; cz b, c; }

// Reflects about the uniform superposition, which it therefore keeps.
//@ |+++> -> |+++>
gate diffuse a, b, c {
  h a; h b; h c;
  x c; negctrl(2) @ z a, b, c; x c;
  h a; h b; h c;
}

qubit[3] q;
bit[3] found;

h q;
oracle q[0], q[1], q[2];
diffuse q[0], q[1], q[2];
oracle q[0], q[1], q[2];
diffuse q[0], q[1], q[2];
// Only the marked items are left, with equal amplitudes.
//@ q : (XX & -ZZ, |1>)  // refuted

// A bit string is written with its last bit first.
found = measure q;
//@ assert found == "101" || found == "110"  // refuted
