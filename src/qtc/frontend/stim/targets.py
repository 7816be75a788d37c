"""The targets of a Stim instruction: how they are written, which ones each gate takes, and how they group."""

import re
from enum import Enum
from operator import attrgetter, eq
from typing import NamedTuple

from qtc.base.diagnostics import Code, Problem
from qtc.base.source import Source, Span
from qtc.frontend.stim.gates import Action, Gate

_INDEX_LIMIT = 1 << 24  # Stim's own
_TARGET = re.compile(rb"(!?)([XYZxyz]?)(\d{1,30})|rec\[-(\d{1,30})\]|sweep\[(\d{1,30})\]")
_WORD = re.compile(rb"\*|[^\s*]+")
_PRODUCT = re.compile(rb"[^\s*]+(?:\s*\*\s*[^\s*]+)*")


class Kind(Enum):
    """Each value is the way in which a message names the kind."""

    QUBIT = "a qubit such as `5`"
    INVERTED_QUBIT = "an inverted qubit such as `!5`"
    PAULI = "a Pauli such as `X5`"
    COMBINER = "`*`"
    RECORD = "a result such as `rec[-1]`"
    SWEEP = "a sweep bit such as `sweep[0]`"

    __hash__ = object.__hash__  # Every target is hashed, and Enum's own method is slow.


class Target(NamedTuple):
    kind: Kind
    number: int = 0  # of a qubit or a sweep bit; or how far a result lies back
    letter: str = ""
    is_inverted: bool = False


_PRODUCTS = (Kind.PAULI, Kind.COMBINER)
_MEASURED = (Kind.QUBIT, Kind.INVERTED_QUBIT)
_BITS = (Kind.RECORD, Kind.SWEEP)
_TAKEN: dict[Action, tuple[Kind, ...]] = {
    Action.PRODUCT_PHASE: _PRODUCTS,
    Action.MEASURE_PRODUCT: _PRODUCTS,
    Action.CORRELATED_ERROR: _PRODUCTS,
    Action.ELSE_CORRELATED_ERROR: _PRODUCTS,
    Action.MEASURE: _MEASURED,
    Action.MEASURE_RESET: _MEASURED,
    Action.HERALDED_NOISE: _MEASURED,
    Action.DETECTOR: (Kind.RECORD,),
    Action.OBSERVABLE: (Kind.RECORD, Kind.PAULI),
}
_ONE_GROUP = (Action.CORRELATED_ERROR, Action.ELSE_CORRELATED_ERROR, Action.DETECTOR, Action.OBSERVABLE)

kind_of = attrgetter("kind")


class _Known(dict[bytes, Target]):
    """Parses each distinct word once. Raises KeyError for one that is no target."""

    def __missing__(self, word: bytes) -> Target:
        found = _TARGET.fullmatch(word)
        if not found:
            raise KeyError(word)
        bang, letter, qubit, lookback, sweep = found.groups()
        if lookback:
            target = Target(Kind.RECORD, int(lookback))
        elif sweep:
            target = Target(Kind.SWEEP, int(sweep))
        elif letter:
            target = Target(Kind.PAULI, int(qubit), letter.decode().upper(), bool(bang))
        else:
            target = Target(Kind.INVERTED_QUBIT if bang else Kind.QUBIT, int(qubit), "", bool(bang))
        if target.number >= _INDEX_LIMIT:
            raise KeyError(word)
        self[word] = target
        return target


def _spans(pattern: re.Pattern[bytes], source: Source, within: Span) -> list[Span]:
    return [Span(*found.span()) for found in pattern.finditer(source.data, *within)]


def target_span(source: Source, targets: Span, position: int) -> Span:
    return _spans(_WORD, source, targets)[position]


def group_span(source: Source, gate: Gate, targets: Span, group: int) -> Span:
    """Find the targets of one application of a gate. A product counts as one target."""
    products = _spans(_PRODUCT, source, targets)
    if not products:
        return targets
    if gate.action in _ONE_GROUP:
        return Span(products[0].start, products[-1].end)
    first = group * gate.width
    return Span(products[first].start, products[first + gate.width - 1].end)


def groups(gate: Gate, targets: list[Target]) -> list[list[Target]]:
    """Split checked targets into those of each application of the gate, without the combiners."""
    if gate.action in _ONE_GROUP:
        return [[target for target in targets if target.kind is not Kind.COMBINER]]
    if gate.action not in (Action.PRODUCT_PHASE, Action.MEASURE_PRODUCT):
        return [targets[at : at + gate.width] for at in range(0, len(targets), gate.width)]
    products: list[list[Target]] = []
    for at, target in enumerate(targets):
        if at and targets[at - 1].kind is Kind.COMBINER:
            products[-1].append(target)
        elif target.kind is not Kind.COMBINER:
            products.append([target])
    return products


class TargetReader:
    """Reads the targets of the instructions of one file."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._known = _Known({b"*": Target(Kind.COMBINER)})

    def read(self, name: str, gate: Gate, span: Span) -> list[Target]:
        """Raises Problem unless the gate takes these targets."""
        words = self._source.data[span.start : span.end].replace(b"*", b" * ").split()
        try:
            targets = list(map(self._known.__getitem__, words))
        except KeyError as error:
            place = target_span(self._source, span, words.index(error.args[0]))
            advice = f"a target is like `5`, `!5`, `X5`, `rec[-1]` or `sweep[0]`, with a number below {_INDEX_LIMIT:,}"
            raise Problem(Code.SYNTAX, "this is not a target", place, help=advice) from None
        if targets and not gate.width:
            raise Problem(Code.ARGUMENT_COUNT, f"`{name}` takes no targets", target_span(self._source, span, 0))
        kinds = set(map(kind_of, targets))
        if not kinds.issubset(_TAKEN.get(gate.action, (Kind.QUBIT,))):
            self._check_kinds(name, gate, targets, span)
        if Kind.COMBINER in kinds:
            self._check_combiners(targets, span)
        if gate.width == 2:
            self._check_pairs(name, gate, targets, span)
        return targets

    def _check_kinds(self, name: str, gate: Gate, targets: list[Target], span: Span) -> None:
        for position, target in enumerate(targets):
            taken = _TAKEN.get(gate.action, (Kind.QUBIT,))
            # A bit can stand only where the gate looks at Z, since nothing may change it.
            if gate.action is Action.UNITARY and gate.basis and gate.basis[position % 2] == "Z":
                taken += _BITS
            if target.kind not in taken:
                place = target_span(self._source, span, position)
                advice = "here it takes " + ", or ".join(kind.value for kind in taken)
                raise Problem(Code.WRONG_KIND, f"`{name}` cannot take this target", place, help=advice)

    def _check_combiners(self, targets: list[Target], span: Span) -> None:
        for at, target in enumerate(targets):
            if target.kind is Kind.COMBINER and (at in (0, len(targets) - 1) or targets[at - 1] == target):
                raise Problem(Code.SYNTAX, "`*` must stand between two Paulis", target_span(self._source, span, at))

    def _check_pairs(self, name: str, gate: Gate, targets: list[Target], span: Span) -> None:
        if len(targets) % 2:
            place = target_span(self._source, span, len(targets) - 1)
            raise Problem(Code.ARGUMENT_COUNT, f"`{name}` takes pairs of targets, and this one has no partner", place)
        numbers = list(map(attrgetter("number"), targets))
        if not any(map(eq, numbers[::2], numbers[1::2])):
            return
        for group, (first, second) in enumerate(groups(gate, targets)):
            are_qubits = first.kind in _MEASURED and second.kind in _MEASURED
            if first == second or (are_qubits and first.number == second.number):
                place = group_span(self._source, gate, span, group)
                raise Problem(Code.REPEATED_QUBIT, f"`{name}` needs two different targets", place)
