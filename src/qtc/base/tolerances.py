"""Every small number that a verdict depends on, apart from `--tolerance` itself, and why they add up.

A claim is proved only if `drift + slack` is within `--tolerance`. By the triangle inequality, that sum bounds the
distance from the true state to the claimed type.

*Drift* (`Layout.drift`) bounds the distance from the true state to the one that qtc holds.

- Reading a decimal as a round angle moves the state by at most that change. Gates keep distances, so these add.
- Normalising an outcome of amplitude a multiplies the drift by 1/a, since all of the error may lie in that outcome.
  That is √2 for a fair coin. Where a depends on unknown input it has no lower bound, and the drift becomes FARTHEST.
- The factor is smaller while the error is a sum of Paulis whose coefficients add up to the drift
  (`Layout.drift_is_pauli`). A rounded rotation starts so, and Clifford gates keep it so. Such a Pauli either commutes
  with the measurement, or carries the opposite outcome, of amplitude b, into this one: the factor is b/a, or 1 if that
  is more. The two outcomes of a fair coin on pinned qubits differ by a Pauli, so the error keeps its form. A random
  outcome on a core ends that, and so does any gate that is not Clifford *as written*: `ctrl @ h` with a pinned control
  does something else to the error than to the state. Measuring unknown input leaves such a drift alone, which bounds
  the error in the mean over the outcomes, and not for an outcome that some input makes rare.
- Floating point hides up to CANCELLED in one operation, which is left uncounted. It is counted wherever it is
  magnified: by an exponent, by a number of skipped periods, or by normalising a rare outcome.

*Slack* (`Fit.slack`) bounds the distance from the state that qtc holds to the type. It is measured on each case of a
core. Unknown input can be any combination of those cases, so it is scaled by `Layout.span_factor`.

The numbers under "Writing" choose how a value is printed. They decide no verdict.
"""

# Angles

ROUND_ANGLES = 192  # A decimal may stand for a multiple of π over this.
SAME_ANGLE = 4e-15  # In radians: a decimal this near a round angle is only its floating-point spelling.
TINY_TURN = 1e-10  # In half turns: a rotation this near a round one may not show in one round of a loop.
BRANCH_CUT = 1e-6  # In half turns: an eigenvalue this near -1 may lie on either side of the cut of a power.

# Amplitudes

EPSILON = 2e-16  # One operation on doubles errs by about this.
NOISE = 1e-14  # A new core carries this absolute error, and each operation adds EPSILON.
CANCELLED = 1e-13  # A sum this small against its terms is zero. native/amplitudes.c has the same number.
UNSEEN = 1e-12  # Two states that compare as equal, or a matrix and its synthesis, can differ by this.
UNCOUNTED = 1e-11  # Floating-point error up to this, in one statement, is not added to the drift.
RARE_OUTCOME = 1e-4  # Normalising a smaller amplitude magnifies noise enough to count.
LOST_BEARINGS = 0.1  # With more drift than this, a failure may belong to the rounded program alone.
FARTHEST = 2.0  # No two states are farther apart, so drift stops growing here.
NO_WEIGHT = 1e-100  # The square of a smaller Schmidt coefficient adds nothing to an entropy.

# Terms

COMMUTING = 1e-9  # Two terms commute if no coefficient of their commutator is larger.
ENTROPY_TOLERANCES = 4  # An entropy may be off by this many times `--tolerance`.

# Writing

SAME_NUMBER = 1e-12  # A coefficient this near a closed form is written as that form.
PURE = 1e-9  # A state is described as pure if its other Schmidt coefficients are smaller.
