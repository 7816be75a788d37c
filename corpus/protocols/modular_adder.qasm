// Addition modulo 3, in place. It adds, subtracts 3, adds 3 back if that went below zero, and then works out from the
// result whether it did, so that the flag can be cleared.
OPENQASM 3.0;
include "stdgates.inc";

// Each number has its lowest bit first.
gate increment b0, b1, b2 { ccx b0, b1, b2; cx b0, b1; x b0; }

gate add a0, a1, b0, b1, b2 {
  ctrl @ increment a0, b0, b1, b2;
  ccx a1, b1, b2;
  cx a1, b1;
}

//@ implements b = (a + b) % 3 from Z(sign, flag) where a < 3 && b < 3
def add_modulo(qubit[2] a, qubit[2] b, qubit sign, qubit flag) {
  add a[0], a[1], b[0], b[1], sign;
  pow(-3) @ increment b[0], b[1], sign;
  cx sign, flag;
  ctrl @ pow(3) @ increment flag, b[0], b[1], sign;

  // The result is at least a exactly if 3 was added back.
  inv @ add a[0], a[1], b[0], b[1], sign;
  negctrl @ x sign, flag;
  add a[0], a[1], b[0], b[1], sign;
}
