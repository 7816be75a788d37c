"""Every instruction of Stim's format, with `T` and `T_DAG`: what it does, and what it takes."""

from enum import Enum, auto
from typing import NamedTuple


class Action(Enum):
    UNITARY = auto()
    PRODUCT_PHASE = auto()  # SPP
    MEASURE = auto()
    MEASURE_RESET = auto()
    MEASURE_PRODUCT = auto()
    PAD = auto()
    RESET = auto()
    NOISE = auto()
    HERALDED_NOISE = auto()
    CORRELATED_ERROR = auto()
    ELSE_CORRELATED_ERROR = auto()
    DETECTOR = auto()
    OBSERVABLE = auto()
    NOTHING = auto()


class Arguments(Enum):
    """What stands in the parentheses. Each value is the way in which a message says so."""

    NONE = "no arguments"
    PROBABILITY = "one probability"
    FLIP_PROBABILITY = "at most one probability"
    EACH_OUTCOME = "one probability for each of its outcomes"
    PROBABILITIES = "probabilities"
    COORDINATES = "coordinates"
    INDEX = "one index"


class Turn(NamedTuple):
    """Multiplies the states on which a Pauli is -1 by exp(iπ eighths/4). On Z, 1 is T, 2 is S and 4 is Z."""

    letters: str
    eighths: int


class Gate(NamedTuple):
    action: Action
    width: int = 1  # the targets of one application; 0 if it takes none
    arguments: Arguments = Arguments.NONE
    turns: tuple[Turn, ...] = ()  # of a unitary gate, in the order of time and up to a global phase
    basis: str = ""  # of a measurement or a reset; or the two Paulis of a controlled gate
    outcomes: tuple[str, ...] = ()  # of a noise channel, in the order of its arguments


def _unitary(width: int, turns: str, basis: str = "") -> Gate:
    """Each word of `turns` is the letters of a turn and then its eighths."""
    parsed = tuple(Turn(word[:-1], int(word[-1])) for word in turns.split())
    return Gate(Action.UNITARY, width, turns=parsed, basis=basis)


def _controlled(first: str, second: str) -> Gate:
    return _unitary(2, f"{first}I2 I{second}2 {first}{second}6", first + second)


def _measurement(action: Action, basis: str) -> Gate:
    return Gate(action, len(basis), Arguments.FLIP_PROBABILITY, basis=basis)


def _noise(arguments: Arguments, outcomes: list[str], action: Action = Action.NOISE) -> Gate:
    return Gate(action, len(outcomes[0]), arguments, outcomes=tuple(outcomes))


_ONE_QUBIT_TURNS = {
    "I": "", "X": "X4", "Y": "Y4", "Z": "Z4", "T": "Z1", "T_DAG": "Z7",
    "S": "Z2", "S_DAG": "Z6", "SQRT_X": "X2", "SQRT_X_DAG": "X6", "SQRT_Y": "Y2", "SQRT_Y_DAG": "Y6",
    "H": "X4 Y6", "H_XY": "X4 Z2", "H_YZ": "X2 Z4", "H_NXY": "X4 Z6", "H_NXZ": "X4 Y2", "H_NYZ": "X2 Y4",
    "C_XYZ": "X2 Z2", "C_NXYZ": "X2 Z6", "C_XNYZ": "X6 Z6", "C_XYNZ": "X6 Z2",
    "C_ZYX": "X6 Y6", "C_NZYX": "X2 Y2", "C_ZNYX": "X2 Y6", "C_ZYNX": "X6 Y2",
}  # fmt: skip
_TWO_QUBIT_TURNS = {
    "II": "", "SWAP": "XX2 YY2 ZZ2", "ISWAP": "XX6 YY6", "ISWAP_DAG": "XX2 YY2",
    "CXSWAP": "IY2 XY6 YI6 YX2", "SWAPCX": "IY6 XY2 YZ6 ZY2", "CZSWAP": "IZ4 XY2 YX6",
    "SQRT_XX": "XX2", "SQRT_YY": "YY2", "SQRT_ZZ": "ZZ2",
    "SQRT_XX_DAG": "XX6", "SQRT_YY_DAG": "YY6", "SQRT_ZZ_DAG": "ZZ6",
}  # fmt: skip
_PAIRS = [first + second for first in "IXYZ" for second in "IXYZ"][1:]
_ALIASES = {
    "CX": "ZCX", "CNOT": "ZCX", "CY": "ZCY", "CZ": "ZCZ", "SWAPCZ": "CZSWAP", "H_XZ": "H", "SQRT_Z": "S",
    "SQRT_Z_DAG": "S_DAG", "M": "MZ", "MR": "MRZ", "R": "RZ", "CORRELATED_ERROR": "E",
}  # fmt: skip

GATES = {
    **{name: _unitary(1, turns) for name, turns in _ONE_QUBIT_TURNS.items()},
    **{name: _unitary(2, turns) for name, turns in _TWO_QUBIT_TURNS.items()},
    **{f"{first}C{second}": _controlled(first, second) for first in "XYZ" for second in "XYZ"},
    "SPP": Gate(Action.PRODUCT_PHASE, turns=(Turn("", 2),)),
    "SPP_DAG": Gate(Action.PRODUCT_PHASE, turns=(Turn("", 6),)),
    **{f"M{basis}": _measurement(Action.MEASURE, basis) for basis in ("X", "Y", "Z", "XX", "YY", "ZZ")},
    **{f"MR{basis}": _measurement(Action.MEASURE_RESET, basis) for basis in "XYZ"},
    **{f"R{basis}": Gate(Action.RESET, basis=basis) for basis in "XYZ"},
    "MPP": Gate(Action.MEASURE_PRODUCT, arguments=Arguments.FLIP_PROBABILITY),
    "MPAD": Gate(Action.PAD, arguments=Arguments.FLIP_PROBABILITY),
    **{f"{letter}_ERROR": _noise(Arguments.PROBABILITY, [letter]) for letter in "XYZ"},
    "DEPOLARIZE1": _noise(Arguments.PROBABILITY, list("XYZ")),
    "DEPOLARIZE2": _noise(Arguments.PROBABILITY, _PAIRS),
    "PAULI_CHANNEL_1": _noise(Arguments.EACH_OUTCOME, list("XYZ")),
    "PAULI_CHANNEL_2": _noise(Arguments.EACH_OUTCOME, _PAIRS),
    "HERALDED_ERASE": _noise(Arguments.PROBABILITY, list("IXYZ"), Action.HERALDED_NOISE),
    "HERALDED_PAULI_CHANNEL_1": _noise(Arguments.EACH_OUTCOME, list("IXYZ"), Action.HERALDED_NOISE),
    "E": Gate(Action.CORRELATED_ERROR, arguments=Arguments.PROBABILITY),
    "ELSE_CORRELATED_ERROR": Gate(Action.ELSE_CORRELATED_ERROR, arguments=Arguments.PROBABILITY),
    "I_ERROR": Gate(Action.NOTHING, 1, Arguments.PROBABILITIES),
    "II_ERROR": Gate(Action.NOTHING, 2, Arguments.PROBABILITIES),
    "DETECTOR": Gate(Action.DETECTOR, arguments=Arguments.COORDINATES),
    "OBSERVABLE_INCLUDE": Gate(Action.OBSERVABLE, arguments=Arguments.INDEX),
    "QUBIT_COORDS": Gate(Action.NOTHING, 1, Arguments.COORDINATES),
    "SHIFT_COORDS": Gate(Action.NOTHING, 0, Arguments.COORDINATES),
    "TICK": Gate(Action.NOTHING, 0),
}
GATES.update({alias: GATES[name] for alias, name in _ALIASES.items()})
