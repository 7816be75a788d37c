"""Everything that can change a verdict. The command line, the API and the docs all derive from this one class."""

from dataclasses import dataclass, field
from typing import Any, Literal

WIRE_LIMIT = 65535  # a packed gate has 16 bits for each wire
_LARGEST_BUDGET = 32
_DEEPEST_NESTING = 5_000


class BadOption(ValueError):
    """The value of an option is outside its range."""

    def __init__(self, option: str, requirement: str) -> None:
        super().__init__(option, requirement)
        self.option = option
        self.requirement = requirement

    def __str__(self) -> str:
        return f"{self.option} {self.requirement}"


def _option(default: Any, meaning: str) -> Any:
    return field(default=default, metadata={"help": meaning})


@dataclass(frozen=True, kw_only=True)
class Options:
    include: tuple[str, ...] = _option((), "look for included files in this folder too")
    init: Literal["zero", "any"] = _option("zero", "what qubits and bits hold at the start")
    tolerance: float = _option(1e-7, "the distance within which two normalised states count as equal")
    allow_unknown: bool = _option(False, "report an unknown claim as a warning")
    distance: bool = _option(False, "find the fewest faults that break each claim")
    budget: int = _option(20, "the most qubits in one non-Clifford core")
    max_branches: int = _option(64, "the most branches kept apart at a join")
    max_rounds: int = _option(32, "rounds of an open-ended loop followed exactly before it is widened")
    max_conflicts: int = _option(1_000_000, "conflicts that the SAT solver may spend on one question")
    max_samples: int = _option(2_000, "the most points at which a claim about free angles is checked")
    max_steps: int = _option(
        50_000_000, "steps of work on one file, of about a microsecond each, beyond one plain pass"
    )
    max_file_size: int = _option(1 << 30, "bytes in a program, with what it includes")
    max_qubits: int = _option(32_768, f"qubits in a program (at most {WIRE_LIMIT})")
    max_bits: int = _option(4_000_000, "bits in one integer, and bits and elements in all registers and arrays")
    max_nesting: int = _option(1_000, "depth of brackets, blocks, calls and includes")
    max_unroll: int = _option(250_000, "rounds of counted loops that are followed one by one")
    max_inline: int = _option(100_000_000, "operations that one call may expand to")
    max_summands: int = _option(65_536, "Pauli strings in one additive term")

    def __post_init__(self) -> None:
        if self.init not in ("zero", "any"):
            raise BadOption("init", "must be 'zero' or 'any'")
        if not 0 < self.tolerance < 0.5:
            raise BadOption("tolerance", "must lie between 0 and 0.5")
        for name, value in vars(self).items():
            if name.startswith("max_") and value < 1:
                raise BadOption(name, "must be at least 1")
        if not 0 <= self.budget <= _LARGEST_BUDGET:
            raise BadOption("budget", f"must lie between 0 and {_LARGEST_BUDGET}")
        if self.max_qubits > WIRE_LIMIT:
            raise BadOption("max_qubits", f"must be at most {WIRE_LIMIT}")
        if self.max_file_size >= 1 << 31:
            raise BadOption("max_file_size", "must be below 2 GiB")
        if self.max_nesting > _DEEPEST_NESTING:
            raise BadOption("max_nesting", f"must be at most {_DEEPEST_NESTING}")


def flag(option: str) -> str:
    return "--" + option.replace("_", "-")
