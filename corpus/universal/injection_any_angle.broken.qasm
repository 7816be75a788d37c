// Mistake: the rotation after outcome 1 only undoes the turn by -θ. It needs twice the angle.
OPENQASM 3.0;
include "stdgates.inc";

//@ implements rz(θ) data from (cos(θ)*X + sin(θ)*Y)(resource)  // refuted
//@ (cos(θ)*X + sin(θ)*Y, Z) -> (+-Z, Z)
//@ (cos(θ)*X + sin(θ)*Y, -Z) -> (+-Z, -Z)
//@ (cos(θ)*X + sin(θ)*Y, X) -> ((-1)^result * Z, cos(θ)*X + sin(θ)*Y)  // refuted
def inject(float θ, qubit resource, qubit data) -> bit {
  cx data, resource;
  bit m = measure resource;
  // Outcome 1 turns the data by -θ, which leaves it 2θ short.
  if (m) rz(θ) data;
  return m;
}
