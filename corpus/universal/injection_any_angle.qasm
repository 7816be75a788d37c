// Gate injection for every angle at once: a resource state turned by θ turns the data by θ.
OPENQASM 3.0;
include "stdgates.inc";

//@ implements rz(θ) data from (cos(θ)*X + sin(θ)*Y)(resource)
//@ (cos(θ)*X + sin(θ)*Y, Z) -> (+-Z, Z)
//@ (cos(θ)*X + sin(θ)*Y, -Z) -> (+-Z, -Z)
//@ (cos(θ)*X + sin(θ)*Y, X) -> ((-1)^result * Z, cos(θ)*X + sin(θ)*Y)
def inject(float θ, qubit resource, qubit data) -> bit {
  cx data, resource;
  bit m = measure resource;
  // Outcome 1 turns the data by -θ, which leaves it 2θ short.
  if (m) rz(2 * θ) data;
  return m;
}
