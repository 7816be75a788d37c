"""The kinds of text that qtc can emit. The command line reads this before it loads any stage."""

from enum import StrEnum


class Emit(StrEnum):
    """Each has a row in the driver's table of emitters."""

    QASM = "qasm"
    IR = "ir"
    TYPES = "types"
    STIM = "stim"
    HTML = "html"
    TRACE = "trace"  # This one has a flag of its own.
