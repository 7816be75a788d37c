"""A brute-force judge of type comments, and generators of programs to judge.

It works on dense matrices, straight from the definitions, and shares no code with the checker it tests.
"""

from . import gates
from .cases import GENERAL_PROFILES, PROFILES, Case, generate
from .plain import generate_plain
from .simulator import behaviour

__all__ = ["GENERAL_PROFILES", "PROFILES", "Case", "behaviour", "gates", "generate", "generate_plain"]
