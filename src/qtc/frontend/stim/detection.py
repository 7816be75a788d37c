"""Tells a Stim circuit from an OpenQASM program. Every check imports this module, so it is kept light."""

import re

from qtc.base.source import Source

SUFFIX = ".stim"

# Comments, and then a line such as `M(0.01) 0 1`. No statement of OpenQASM has a bare number for an operand.
_FIRST_INSTRUCTION = rb"""(?x)
    (?: \s | \#[^\n]* )*+
    (?: TICK | SHIFT_COORDS | DETECTOR | (?!OPENQASM)[A-Z][A-Z0-9_]* (?= [^\n]* [ \t] !?[XYZ]?[0-9] ) )
    (?: \[ [^]\n]* \] )?  (?: \( [^)\n]* \) )?
    (?: [ \t*!{XYZ0-9] | rec\[-[0-9]+\] | sweep\[[0-9]+\] )*+
    (?: \# | \r?\n | \Z )
"""


def looks_like_stim(text: bytes) -> bool:
    return re.match(_FIRST_INSTRUCTION, text) is not None


def is_stim(source: Source) -> bool:
    """A file goes by its suffix. Text that has only a name such as `<stdin>` goes by its first instruction."""
    if source.path.startswith("<") and source.path.endswith(">"):
        return looks_like_stim(source.data)
    return source.path.lower().endswith(SUFFIX)
