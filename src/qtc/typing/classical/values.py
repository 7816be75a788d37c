"""What a classical variable can hold during a check, and conversions between those forms."""

from qtc.typing.boolean.bitvectors import Word
from qtc.typing.boolean.functions import Bool
from qtc.typing.classical.symbolic import Cases, Linear, Opaque

# The same on every run. A bit, an integer and an angle are all an int.
Known = int | float | complex
# A bit, an integer or an angle, as Boolean functions if it differs from run to run.
Discrete = int | Bool | Word
# A real that differs from run to run. An angle that is a free parameter is one too.
SymbolicReal = Cases | Linear | Opaque
ClassicalValue = Known | Discrete | SymbolicReal
