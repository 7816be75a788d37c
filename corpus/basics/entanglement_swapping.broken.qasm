// Mistake: a wrong correction, since Carol acts on the outcome that is meant for Bob.
OPENQASM 3.0;
include "stdgates.inc";

qubit[2] alice;
qubit bob;
qubit carol;
bit[2] m;
//@ owner Alice : alice
//@ owner Bob : bob
//@ owner Carol : carol
//@ given alice[0], bob : Bell
//@ given alice[1], carol : Bell
//@ ebits alice == 2

// Alice measures in the Bell basis.
cx alice[0], alice[1];
h alice[0];
m = measure alice;
//@ ebits alice == 0

// Bob and Carol hold one of the four Bell states, and her outcomes say which.
//@ bob, carol : Ebit
if (m[0]) z bob;
if (m[0]) x carol;
//@ bob, carol : Bell  // refuted
//@ deterministic bob, carol  // refuted
