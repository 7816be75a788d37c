// Mistake: the flag closes one gate too soon, so a hook error gets past it.
OPENQASM 3.0;
include "stdgates.inc";

//@ code Steane = IIIXXXX & IXXIIXX & XIXIXIX & IIIZZZZ & IZZIIZZ & ZIZIZIZ
//@ distance Steane == 3
qubit[7] d;
qubit a;
qubit f;
//@ given d : Steane{Z}

//@ faults 1
id d;
h a;
cx a, d[3];
cx a, f;
cx a, d[4];
cx a, f;
cx a, d[5];
cx a, d[6];
h a;
bit syndrome = measure a;
bit flag = measure f;
//@ faults end

//@ assert faults > 0 || !(syndrome || flag)
//@ assume !flag
//@ d : Steane{Z} within faults  // refuted
