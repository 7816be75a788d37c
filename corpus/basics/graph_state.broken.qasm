// Mistake: the edge that closes the ring is missing.
OPENQASM 3.0;
include "stdgates.inc";

qubit[4] q;
bit m;

h q;
cz q[0], q[1];
cz q[1], q[2];
cz q[2], q[3];
//@ q : XZIZ & ZXZI & IZXZ & ZIZX  // refuted

// Measuring Z deletes a vertex, up to a Z on each of its neighbours. A line of three remains.
m = measure q[3];
if (m) z q[0];
if (m) z q[2];
//@ q[0:2] : XZI & ZXZ & IZX  // refuted
//@ separable q[3]
