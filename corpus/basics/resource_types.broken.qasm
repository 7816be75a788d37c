// Mistake: CNOT is said to turn an Ebit into Z beside X, but it is the control that ends in X.
OPENQASM 3.0;
include "stdgates.inc";

//@ (+-X, +-Z) -> Ebit
//@ Ebit -> (+-Z, +-X)  // refuted
//@ Graph -> Graph
gate controlled_x a, b { cx a, b; }

//@ (+-X, +-X) -> Graph
//@ Ebit -> Ebit
gate controlled_z a, b { cz a, b; }

//@ (Ebit -> Graph) & (Graph -> Ebit)
gate turn_first a, b { h a; }

//@ Ebit -> (+-Z, +-Z)
//@ Graph -> (+-Z, +-X)
def measure_first(qubit a, qubit b) { measure a; }

// Measuring half of a pair spends its ebit, and only feedback makes the other half certain again.
qubit a;
qubit b;
//@ given a, b : Bell
bit m = measure a;  //@ ebits b == 0
if (m) x b;         //@ deterministic b
