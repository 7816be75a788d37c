// Z with three controls, once by a modifier and once from Toffoli gates and an ancilla.
OPENQASM 3.0;
include "stdgates.inc";

// (I - Z)/2 projects on |1>, so this is X with its sign flipped where the other three qubits are all 1.
//@ type Flipped = XIII - X ⊗ (I - Z) ⊗ (I - Z) ⊗ (I - Z)/4

//@ XIII -> Flipped
//@ (ZIII -> ZIII) & (IIIZ -> IIIZ)
gate c3z a, b, c, d { ctrl(3) @ z a, b, c, d; }

//@ implements c3z a, b, c, d from Z(w)
// The gate is symmetric: the target has the same arrow as a control.
//@ ancilla w
//@ X(a) & Z(w) -> Flipped(a, b, c, d)
//@ X(d) & Z(w) -> Flipped(d, a, b, c)
gate c3z_from_toffolis a, b, c, d, w {
  ccx a, b, w;
  h d; ccx w, c, d; h d;
  ccx a, b, w;
}
