"""The operations, blocks and functions of the IR.

Classical values are in SSA form, with block parameters at joins. A qubit is a numbered wire of its function; each
operation on it makes a new version, which the text form shows. `site` is the source offset of the statement.
Blocks stand in an order where every edge goes forward, but for those back to the head of a loop.
"""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import Enum, StrEnum
from typing import Any, NamedTuple, Protocol

from qtc.base.annotations import Annotation, Keyword, Relation
from qtc.base.diagnostics import Diagnostic
from qtc.base.source import Span
from qtc.ir import forms
from qtc.ir.forms import Code, Decoder, Form, StatedDistance, Within
from qtc.ir.gates import Gate
from qtc.ir.values import Ghost, Value

Wires = tuple[int, ...]
WireMap = Wires | None  # the qubit of each wire of a function; None in the outermost one, where they are the same
Named = tuple[tuple[str, Value], ...]  # bits in scope, under the names that a comment could use for them


class Origin(Enum):
    """Where a value that the program does not compute comes from."""

    INPUT = "input"
    EXTERN = "extern"  # may depend on outcomes
    UNKNOWN = "unknown"  # has some value, which qtc cannot tell


class ModifierKind(StrEnum):
    """The modifiers of a gate call."""

    INV = "inv"
    POW = "pow"
    CTRL = "ctrl"
    NEGCTRL = "negctrl"


class Test(StrEnum):
    """What a `Check` asks of the state."""

    TYPE = "type"
    ASSERT = "assert"
    SEPARABLE = "separable"
    ENTANGLED = "entangled"
    EBITS = "ebits"
    DETERMINISTIC = "deterministic"
    WITHIN = "within"
    PROBABILITY = "probability"


class Bound(NamedTuple):
    """What the probability of a `Check`'s value is compared with."""

    relation: Relation
    value: Value


class Modifier(NamedTuple):
    kind: ModifierKind
    argument: Any = None  # the exponent, a Value; or the number of controls

    @property
    def is_control(self) -> bool:
        return self.kind in (ModifierKind.CTRL, ModifierKind.NEGCTRL)


class Pick(NamedTuple):
    """A qubit chosen at run time."""

    wires: Wires
    position: Value


def candidates(qubit: int | Pick) -> Wires:
    """The wires that `qubit` can be."""
    return (qubit,) if isinstance(qubit, int) else qubit.wires


@dataclass(slots=True, eq=False)
class Op:
    site: int


@dataclass(slots=True, eq=False)
class Compute(Op):
    name: str  # see arithmetic.evaluate
    args: tuple[Value, ...]
    result: Value


@dataclass(slots=True, eq=False)
class Input(Op):
    name: str
    origin: Origin
    result: Value


@dataclass(slots=True, eq=False)
class Assume(Op):
    condition: Value


@dataclass(slots=True, eq=False)
class Visit(Op):
    """Marks an arm of the `if`, `case` or `while` at `site`, for tools that ask whether it ever runs."""

    arm: bool


@dataclass(slots=True, eq=False)
class Gates(Op):
    records: bytearray


class BitsNamed(NamedTuple):
    first: int  # its address
    name: str
    size: int | None  # None for a single bit


class Legend:
    """What the numbers in the stretches of a program stand for."""

    def __init__(self) -> None:
        self.entries: list[Apply | Function | None] = [None]
        self.registers: list[BitsNamed] = []
        self._firsts: list[int] = []

    def add(self, register: BitsNamed) -> None:
        self.registers.append(register)
        self._firsts.append(register.first)

    def register_at(self, address: int) -> BitsNamed:
        return self.registers[bisect_right(self._firsts, address) - 1]

    def name_at(self, address: int) -> str:
        first, name, size = self.register_at(address)
        return name if size is None else f"{name}[{address - first}]"


@dataclass(slots=True, eq=False)
class Stretch(Op):
    """Many gates, measurements, resets, parities and corrections of `main`, packed as ir/stretches.py describes.

    Only `Mode(stretches=True)` makes one.
    """

    records: bytearray
    slots: int
    inputs: dict[int, Value]  # by slot
    results: dict[int, Value]  # by slot; only those that later code may name
    legend: Legend


@dataclass(slots=True, eq=False)
class OnWires(Op):
    wires: Wires


@dataclass(slots=True, eq=False)
class Apply(OnWires):
    gate: Gate | Function
    args: tuple[Value, ...]
    modifiers: tuple[Modifier, ...]


@dataclass(slots=True, eq=False)
class Measure(OnWires):
    name: str  # of the bit that takes the outcome, if any
    result: Value


@dataclass(slots=True, eq=False)
class Reset(OnWires):
    pass


@dataclass(slots=True, eq=False)
class Call(OnWires):
    function: Function
    args: tuple[Value, ...]
    results: tuple[Value, ...]
    name: str = ""  # of the variable that takes the returned value


@dataclass(slots=True, eq=False)
class Dispatch(Op):
    """`op` acts on wires 0, 1, ..., which stand for these qubits."""

    qubits: tuple[int | Pick, ...]
    op: OnWires


@dataclass(slots=True, eq=False)
class Forget(OnWires):
    """Something unknown happens to these wires."""

    reason: str


@dataclass(slots=True, eq=False)
class Broken(OnWires):
    """A faulty statement. `diagnostic` is set if it is a fault only where a run gets here."""

    diagnostic: Diagnostic | None
    claim: Annotation | None = None  # a faulty claim, which changes nothing else


@dataclass(slots=True, eq=False)
class Given(OnWires):
    form: Form | None  # None: any state


@dataclass(slots=True, eq=False)
class Errors(OnWires):
    most: int
    letter: str  # empty for any Pauli
    budget: int | None = None  # that of the `faults` region in which it stands, if any


@dataclass(slots=True, eq=False)
class Region(Op):
    """`faults k`: from here on, the faults are counted against a new budget."""

    budget: int


@dataclass(slots=True, eq=False)
class Strike(OnWires):
    """One fault may follow the operation before this one: any Pauli on these wires, and a flip of its outcome."""

    budget: int  # of its region
    application: int = 0  # its position among those of one statement
    outcome: Value | None = None  # of a measurement
    result: Value | None = None  # that outcome as the program sees it


class Counter(StrEnum):
    """What a comment can count."""

    FAULTS = "faults"
    ERRORS = "errors"


@dataclass(slots=True, eq=False)
class Count(Op):
    counter: Counter
    result: Value


@dataclass(slots=True, eq=False)
class Decode(Op):
    """A call of an `extern` that `decodes`: the results are any lightest Pauli with this syndrome."""

    decoder: Decoder
    syndrome: tuple[Value, ...]
    results: tuple[Value, ...]
    name: str  # of the variable that takes the results


@dataclass(slots=True, eq=False)
class Custody(OnWires):
    action: Keyword  # DISCARD, OWNER or SEND
    owner: str = ""


@dataclass(slots=True, eq=False)
class Check(OnWires):
    claim: Annotation
    test: Test
    form: Form | None = None
    value: Value | None = None
    named: Named = ()  # for the wording of its error only
    within: Within | None = None  # Its type stands here and not in `form`, since the state need not have it.
    bound: Bound | None = None


class Stage(StrEnum):
    """The steps by which a harness compares a definition with its specification."""

    ENTANGLE = "entangle"  # the data with reference qubits, which follow the wires of the definition
    UNDO = "undo"  # the specification, and then the entangling
    UNDER_CONTROL = "under control"  # of the last wire, run the definition and undo the specification


@dataclass(slots=True, eq=False)
class Compare(OnWires):
    stage: Stage
    specification: Specification
    definition: Function
    args: tuple[Value, ...]  # the classical arguments of the definition


@dataclass(slots=True, eq=False)
class Probe(OnWires):
    """Describes the state: for `reveal`, or with no comment, for rewritten QASM."""

    comment: Annotation | None
    named: Named


@dataclass(slots=True, eq=False)
class Edge:
    target: Block
    args: list[Value]


@dataclass(slots=True, eq=False)
class Branch:
    site: int
    condition: Value
    then: Edge
    otherwise: Edge
    join: Block | None = None  # where the arms meet again, unless they leave by `break` or the like
    flat: bool = False  # the arms hold only a few gates, so they can be applied under their condition with no fork


@dataclass(slots=True, eq=False)
class Return:
    values: list[Value]


class Halt:
    """`end;`"""


@dataclass(slots=True, eq=False)
class Loop:
    site: int
    end: int = 0  # the index after its last block
    rounds: int | None = None  # if known; the head's first parameter then counts them from 0
    most_rounds: int = 0  # of a `for` whose range is known only at run time
    blind: bool = False  # nothing but the loop's own test reads that counter
    idle: frozenset[Value] = frozenset()  # parameters of the head that nothing depends on


@dataclass(slots=True, eq=False)
class Block:
    params: list[Value] = field(default_factory=list)
    ops: list[Op] = field(default_factory=list)
    exit: Edge | Branch | Return | Halt | None = None
    index: int = -1
    site: int = -1  # of the statement whose edges meet here, if any do
    loop: Loop | None = None  # set on a loop's head
    named: Named = ()  # at its end; only for a listing

    def edges(self) -> list[Edge]:
        if isinstance(self.exit, Branch):
            return [self.exit.then, self.exit.otherwise]
        return [self.exit] if isinstance(self.exit, Edge) else []


@dataclass(eq=False)
class Function:
    name: str
    site: int
    wires: list[str] = field(default_factory=list)
    physical: dict[str, int] = field(default_factory=dict)  # in a definition, further wires that each call supplies
    blocks: list[Block] = field(default_factory=list)
    cost: int = 0  # operations once everything is inlined
    depth: int = 0  # of the calls inside it
    has_claims: bool = False  # or other comments that act, here or in what it calls
    may_end: bool = False  # It holds an `end`, or calls a function that does.
    is_circuit: bool = False  # one block of gates

    @property
    def params(self) -> list[Value]:
        return self.blocks[0].params

    def ops(self) -> Iterator[Op]:
        return (op for block in self.blocks for op in block.ops)


@dataclass(eq=False)
class Definition:
    """A `gate` or `def`, lowered for arbitrary arguments."""

    keyword: str
    function: Function
    parameters: list[str]  # the names of its classical parameters
    has_open_size: bool = False  # it takes an array of open size, so `function` is only the version for one element
    results: list[str] = field(default_factory=list)  # a signature's names for what it returns; mutable arrays follow


@dataclass(eq=False, kw_only=True)
class Specification:
    """What `implements` says of a definition, on that definition's wires.

    Both functions take its classical parameters first. A `meaning` that is not classical acts on its qubit parameters.
    A classical one has no wires: it takes a bit for each of those qubits, returns their new values, and its only gate
    is `gphase`. `domain` takes the same, and returns whether the input is allowed.
    """

    meaning: Function
    is_classical: bool
    is_exact: bool  # The global phase counts, and so the helpers must end as they began.
    data: Wires
    helpers: Wires
    ends: Wires  # where each of the data ends
    domain: Function | None


@dataclass(eq=False)
class Harness:
    """A program of its own that checks a claim above a definition: input type, call, output type."""

    claim: Annotation
    function: Function
    definition: Definition
    code: Code | None = None  # of `transversal`
    borrowed: Wires = ()  # on the first harness of a `borrowed`, all its qubits
    specification: Specification | None = None  # of `implements`


class Text(Protocol):
    """What a front end keeps of the text of a program."""

    def statement(self, site: int) -> Span:
        """From `site` to the end of the statement that holds it."""

    def assigned(self) -> set[str]:
        """The variables that some statement may alias, or assign anything but an outcome. It is slow."""


_ACTING = (Keyword.GIVEN, Keyword.ASSUME, Keyword.ERRORS)


class CommentIndex:
    """What every run asks of the comments. A file may have thousands of both."""

    def __init__(self, comments: list[Annotation]) -> None:
        self.count = len(comments)
        self.keywords = {comment.keyword for comment in comments}
        # By site, the comments whose computations must change nothing.
        self.asides = {comment.span.start: comment for comment in comments if comment.keyword not in _ACTING}
        self.deterministic: list[Annotation] = []
        if Keyword.DETERMINISTIC in self.keywords:
            self.deterministic = [comment for comment in comments if comment.keyword == Keyword.DETERMINISTIC]
            self.deterministic.sort(key=lambda comment: comment.span)


@dataclass(eq=False)
class Program:
    main: Function
    text: Text
    functions: list[Function] = field(default_factory=list)  # all of them, callees first
    definitions: list[Definition] = field(default_factory=list)
    harnesses: list[Harness] = field(default_factory=list)
    epilogue: list[Check] = field(default_factory=list)
    final_bits: Named = ()  # the global bits at the end, if the mode asks for them
    ghosts: list[Ghost] = field(default_factory=list)
    comments: list[Annotation] = field(default_factory=list)
    faulty: set[Annotation] = field(default_factory=set)
    forms: dict[Annotation, list[Form]] = field(default_factory=dict)  # to be validated even if no run gets there
    codes: dict[Annotation, Code] = field(default_factory=dict)
    may_fail: bool = False  # it has a reset, or something that can go wrong only at run time
    has_custody: bool = False
    has_faults: bool = False  # it has a `faults` comment
    counters: set[Counter] = field(default_factory=set)  # those that some comment reads
    decoders: dict[int, Decoder] = field(default_factory=dict)  # by the site of the `extern`
    distances: dict[Annotation, list[StatedDistance]] = field(default_factory=dict)  # one for each round or call
    packed_slip: float = 0.0  # the most by which an angle was moved to pack its gate as a Clifford gate
    round_rotations: set[int] = field(default_factory=set)  # the sites of parsed calls with multiples of π/4 as angles
    broadcasts: dict[int, int] = field(default_factory=dict)  # by site, how many gates a call on registers makes
    widths: dict[str, set[int]] = field(default_factory=dict)  # of the bit registers of each name
    externs: set[str] = field(default_factory=set)
    library: dict[str, Gate] = field(default_factory=dict)  # the gates that a rewrite may use, by name
    _index: CommentIndex | None = field(default=None, init=False)

    def statement(self, site: int) -> Span:
        return self.text.statement(site)

    @property
    def comment_index(self) -> CommentIndex:
        if self._index is None or self._index.count != len(self.comments):
            self._index = CommentIndex(self.comments)
        return self._index


def callee(op: Op) -> Function | None:
    """The user's definition that it runs."""
    if isinstance(op, Call):
        return op.function
    if isinstance(op, Apply) and isinstance(op.gate, Function):
        return op.gate
    return None


def reachable(function: Function) -> Iterator[Op]:
    """The operations of a function and of all that it calls, with each `Dispatch` replaced by what it holds."""
    pending, seen = [function], {function}
    while pending:
        for op in pending.pop().ops():
            inner = op.op if isinstance(op, Dispatch) else op
            yield inner
            if (called := callee(inner)) and called not in seen:
                seen.add(called)
                pending.append(called)


def reads(op: Op) -> list[Value]:
    """The values on which the effect of `op` depends."""
    if isinstance(op, Compute | Call | Compare):
        return list(op.args)
    if isinstance(op, Apply):
        return [*op.args, *(modifier.argument for modifier in op.modifiers if modifier.kind == ModifierKind.POW)]
    if isinstance(op, Dispatch):
        return [qubit.position for qubit in op.qubits if isinstance(qubit, Pick)] + reads(op.op)
    if isinstance(op, Assume):
        return [op.condition]
    if isinstance(op, Stretch):
        return list(op.inputs.values())
    if isinstance(op, Strike) and op.outcome is not None:
        return [op.outcome]
    if isinstance(op, Decode):
        return list(op.syndrome)
    if isinstance(op, Check) and op.within is not None:
        return [op.within.weight, *forms.values_in(op.within.form)]
    if isinstance(op, Check) and op.value is not None:
        return [op.value, op.bound.value] if op.bound else [op.value]
    return list(forms.values_in(op.form)) if isinstance(op, Check | Given) and op.form else []


def writes(op: Op) -> list[Value]:
    if isinstance(op, Dispatch):
        return writes(op.op)
    if isinstance(op, Call | Decode):
        return list(op.results)
    if isinstance(op, Stretch):
        return list(op.results.values())
    if isinstance(op, Strike | Count) and op.result is not None:
        return [op.result]
    return [op.result] if isinstance(op, Compute | Input | Measure) else []
