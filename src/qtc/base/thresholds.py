"""The sizes at which the checker changes its method. None of them may change what is true.

They stand in one object so that tests can lower them, and small random programs then take the paths of large ones.
"""

from dataclasses import dataclass


@dataclass(slots=True)
class Thresholds:
    # Loops
    skip_periods_from: int = 32  # A counted loop of up to this many rounds is simply run.
    period_search: int = 2048  # Rounds in which to look for a period.
    fewest_rounds: int = 4  # Even a nested open-ended loop is followed for this many.
    settling_rounds: int = 12  # Rounds in which to find the numbers that keep changing.
    steps_to_widen: int = 5_000_000  # Once comparing rounds has cost this much, a loop forgets everything.

    # Cores
    small_core: int = 1 << 10  # Amplitudes. A larger core is settled only before it grows.
    prune_from: int = 8  # Cases. From here on, those that the path rules out are dropped.
    few_cases: int = 16  # Up to this many cases are always searched for Paulis that relate them.
    many_cases: int = 32  # From here on, those Paulis may be non-linear functions of the selectors.

    # Branches
    absorb_from: int = 4  # With more worlds than this, a small difference goes into a core.
    absorbed_qubits: int = 3  # How many qubits such a difference may have.

    # Stretches
    long_program: int = 2500  # Pieces. A shorter file has no stretches.
    shortest_stretch: int = 8  # Steps. Fewer are cheaper as operations of their own.
    long_register: int = 512  # Bits. From here on, a register makes its cells on demand.
    native_work: int = 20_000_000  # Nanoseconds, roughly. Then the native loop returns, for Ctrl-C and the meter.

    # Gates and terms
    small_gate: int = 500  # Operations. A user's gate up to this size is expanded once and kept.
    repeated_phases: int = 1 << 14  # A power that would repeat more phases goes through the gate's matrix.
    short_term: int = 32  # Summands. A longer product of terms is undone factor by factor.


THRESHOLDS = Thresholds()
