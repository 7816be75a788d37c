// The flag is never cleared. Every sum is right, but the flag tells the inputs apart, so a superposition is spoilt.
OPENQASM 3.0;
include "stdgates.inc";

// Each register has its lowest bit first.
gate increment2 b0, b1 { cx b0, b1; x b0; }
gate increment3 b0, b1, b2 { ccx b0, b1, b2; increment2 b0, b1; }
gate increment4 b0, b1, b2, b3 { ctrl(3) @ x b0, b1, b2, b3; increment3 b0, b1, b2; }

gate add a0, a1, a2, b0, b1, b2, b3 {
  ctrl @ increment4 a0, b0, b1, b2, b3;
  ctrl @ increment3 a1, b1, b2, b3;
  ctrl @ increment2 a2, b2, b3;
}

//@ implements b = (a + b) % 5 from Z(sign, flag) where a < 5 && b < 5  // refuted
def add_modulo(qubit[3] a, qubit[3] b, qubit sign, qubit flag) {
  add a[0], a[1], a[2], b[0], b[1], b[2], sign;
  pow(-5) @ increment4 b[0], b[1], b[2], sign;
  cx sign, flag;
  ctrl @ pow(5) @ increment4 flag, b[0], b[1], b[2], sign;
}
