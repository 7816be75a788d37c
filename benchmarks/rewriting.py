"""The programs on which `--emit qasm`, `-O` and the search for a fix are timed against a plain check."""

from pathlib import Path

TIMES_THE_CHECK = 5
ALWAYS_ALLOWED = 1.0  # seconds
FLAGS = {"--emit qasm": ["--emit", "qasm"], "-O": ["-O"]}
# Functions of workloads.py, with their sizes.
WORKLOADS: list[tuple[str, tuple[int, ...]]] = [
    ("clifford", (200_000,)),
    ("teleport", (10_000,)),
    ("surface", (15,)),
    ("injection_chain", (1_000,)),
    ("injection_layer", ()),
    ("comparator", ()),
    ("beyond_reach", ()),
]
# Each has a twin in the corpus, whose refuted claims start a search for a fix.
WITH_BROKEN_TWINS = ["codes/steane.decoder", "universal/toffoli", "universal/multiply_controlled_z"]

_CORPUS = Path(__file__).parent.parent / "corpus"


def twins(name: str) -> tuple[Path, Path]:
    """Give a program whose claims hold, and its broken twin."""
    return _CORPUS / f"{name.partition('.')[0]}.qasm", _CORPUS / f"{name}.broken.qasm"


def allowed(check_seconds: float) -> float:
    """Give the greatest ratio to the check that meets the target."""
    return round(max(TIMES_THE_CHECK, ALWAYS_ALLOWED / check_seconds), 1)
