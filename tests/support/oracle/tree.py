"""The program tree. Each node prints itself with `lines` and maps a set of runs to the next with `run`."""

from collections import defaultdict
from dataclasses import dataclass, field
from itertools import combinations, product

import numpy as np

from . import gates
from .runs import ERRORS, VISITS, Run, UndecidedError, apply, distinct, outcomes, to_front

MAX_ROUNDS = 10
COUNTED_VISITS = 3  # Later visits are all alike, so that an open-ended loop still reaches a fixpoint.
node = dataclass(eq=False)


@dataclass
class Frame:
    positions: dict  # qubit name -> place in the state vector
    observed: dict = field(default_factory=lambda: defaultdict(list))  # probe -> runs, over all its instances
    jumped: dict = field(default_factory=lambda: defaultdict(list))  # keyword -> runs that are under way
    max_runs: int = 40

    @classmethod
    def over(cls, qubits, **options):
        return cls({name: position for position, name in enumerate(qubits)}, **options)

    def locate(self, operand, run):
        return [self.positions[name] for name in operand.value(run.values)]


def execute(block, runs, frame):
    for statement in block:
        if not runs:
            break
        runs = statement.run(runs, frame)
        if len(runs) > frame.max_runs:
            raise UndecidedError
    return runs


def render(block):
    """Pairs of a line and what is expected of it, if anything: its claim, or its joint gate."""
    for statement in block:
        for line in statement.lines():
            yield (line, None) if isinstance(line, str) else line


def _braced(head, block):
    yield f"{head} {{"
    for text, claim in render(block):
        yield f"  {text}", claim
    yield "}"


def _texts(expressions):
    return ", ".join(expression.text for expression in expressions)


def _partition(condition, runs):
    sides = [], []
    for run in runs:
        sides[not condition.value(run.values)].append(run)
    return sides


@node
class Line:
    """Text with no effect on the runs, but for the bits it declares."""

    text: str
    zeroed: tuple = ()

    def lines(self):
        yield self.text

    def run(self, runs, frame):
        return [run.assign(dict.fromkeys(self.zeroed, 0)) for run in runs]


@node
class Comments:
    """A place for claims, filled once the runs are known."""

    claims: list = field(default_factory=list)

    def lines(self):
        return [(f"//@ {claim.text}", claim) for claim in self.claims]

    def run(self, runs, frame):
        return runs


@node
class Probe:
    """Collects the runs that pass, with the qubits in scope moved to the front."""

    scope: object
    comments: Comments
    choose: object  # (scope, runs) -> claims

    def lines(self):
        return []

    def run(self, runs, frame):
        positions = [frame.positions[name] for name in self.scope.qubits]
        if self.scope.counts_visits:
            runs = [run.assign({self: min(run.values.get(self, 0) + 1, COUNTED_VISITS + 1)}) for run in runs]
        for run in runs:
            frame.observed[self].append(run.holding(to_front(positions, run.basis)).assign({VISITS: self._visits(run)}))
        return runs

    def _visits(self, run):
        if self.scope.counts_visits:
            return run.values[self] if run.values[self] <= COUNTED_VISITS else None
        return None if self.scope.in_loop or self.scope.in_definition else 1


@node
class Gate:
    gate: object  # a standard name or a definition
    operands: list
    params: tuple = ()
    modifiers: tuple = ()  # (keyword, *arguments), outermost first
    known: dict = field(default_factory=dict)

    def lines(self):
        prefix = "".join(f"{word}({rest[0]}) @ " if rest else f"{word} @ " for word, *rest in self.modifiers)
        name = self.gate if isinstance(self.gate, str) else self.gate.name
        params = f"({_texts(self.params)})" if self.params else ""
        yield f"{prefix}{name}{params} {_texts(self.operands)}".rstrip() + ";"

    def matrix(self, values):
        params = tuple(param.value(values) for param in self.params)
        if params not in self.known:
            matrix = gates.matrix(self.gate, *params) if isinstance(self.gate, str) else self.gate.matrix(*params)
            for word, *arguments in reversed(self.modifiers):
                matrix = gates.MODIFIERS[word](matrix, *arguments)
            self.known[params] = matrix
        return self.known[params]

    def inverse(self):
        return Gate(self.gate, self.operands, self.params, (("inv",), *self.modifiers))

    def run(self, runs, frame):
        result = []
        for run in runs:
            matrix, basis = self.matrix(run.values), run.basis
            places = [frame.locate(operand, run) for operand in self.operands]
            for index in range(max(map(len, places), default=1)):
                basis = apply(matrix, [place[index % len(place)] for place in places], basis)
            result.append(run.holding(basis))
        return result


@node
class Measure:
    source: object
    target: object = None

    def lines(self):
        yield (f"{self.target.text} = " if self.target else "") + f"measure {self.source.text};"

    def run(self, runs, frame):
        for index in range(len(self.source.value(runs[0].values))):
            runs = [
                run.holding(basis).record({self.target.value(run.values)[index]: outcome} if self.target else {})
                for run in runs
                for outcome, basis in outcomes(frame.locate(self.source, run)[index], run.basis)
            ]
        return distinct(runs)


@node
class Reset:
    source: object

    def lines(self):
        yield f"reset {self.source.text};"

    def run(self, runs, frame):
        for index in range(len(self.source.value(runs[0].values))):
            runs = [
                run.holding(apply(gates.pauli("IX"[outcome]), [position], basis))
                for run in runs
                for position in [frame.locate(self.source, run)[index]]
                for outcome, basis in outcomes(position, run.basis)
            ]
        return distinct(runs)


@node
class Assign:
    name: str
    source: object

    def lines(self):
        yield f"{self.name} = {self.source.text};"

    def run(self, runs, frame):
        return [run.assign({self.name: self.source.value(run.values)}) for run in runs]


@node
class Extern:
    name: str
    argument: object

    def lines(self):
        yield f"{self.name} = decide({self.argument.text});"

    def run(self, runs, frame):
        return distinct([run.assign_untracked({self.name: bit}) for run in runs for bit in (0, 1)])


@node
class Assume:
    condition: object

    def lines(self):
        yield f"//@ assume {self.condition.text}"

    def run(self, runs, frame):
        return _partition(self.condition, runs)[0]


@node
class Errors:
    limit: int
    letter: str  # empty for any Pauli error
    qubits: list
    is_kept: bool = False  # whether runs with different errors stay apart

    def lines(self):
        yield f"//@ errors {self.limit} {self.letter}".rstrip() + f" on {', '.join(self.qubits)}"

    def run(self, runs, frame):
        result = []
        for count in range(self.limit + 1):
            for struck in combinations([frame.positions[name] for name in self.qubits], count):
                for letters in product(self.letter or "XYZ", repeat=count):
                    for run in runs:
                        history = {ERRORS: (run.values.get(ERRORS), struck, letters)} if self.is_kept else {}
                        basis = apply(gates.pauli("".join(letters)), struck, run.basis)
                        result.append(run.holding(basis).assign(history))
        return distinct(result)


@node
class End:
    at_exit: list = field(default_factory=list)  # the probes that watch the end of the program

    def lines(self):
        yield "end;"

    def run(self, runs, frame):
        execute(self.at_exit, runs, frame)
        return []


@node
class Handover:
    """An `owner` or a `send` comment."""

    text: str
    qubits: list
    party: str

    def lines(self):
        yield f"//@ {self.text}"

    def run(self, runs, frame):
        return [run.assign({("owner", qubit): self.party for qubit in self.qubits}) for run in runs]


@node
class JointGate:
    """A gate on single qubits that may have two owners."""

    gate: Gate
    trespasses: bool = False  # on some run

    def lines(self):
        return [(line, self) for line in self.gate.lines()]

    def run(self, runs, frame):
        for run in runs:
            owners = {run.values.get(("owner", operand.text)) for operand in self.gate.operands}
            self.trespasses |= len(owners - {None}) > 1
        return self.gate.run(runs, frame)


@node
class If:
    condition: object
    then: list
    otherwise: list = ()

    def lines(self):
        *head, closing = _braced(f"if ({self.condition.text})", self.then)
        return [*head, *(_braced("} else", self.otherwise) if self.otherwise else [closing])]

    def run(self, runs, frame):
        taken, skipped = _partition(self.condition, runs)
        return execute(self.then, taken, frame) + execute(self.otherwise, skipped, frame)


@node
class Case:
    labels: list  # empty for the default
    body: list

    def lines(self):
        return _braced(f"case {', '.join(map(str, self.labels))}" if self.labels else "default", self.body)


@node
class Switch:
    subject: object
    cases: list

    def lines(self):
        return _braced(f"switch ({self.subject.text})", self.cases)

    def run(self, runs, frame):
        done = []
        for case in self.cases:
            sides = [], []
            for run in runs:
                sides[bool(case.labels) and self.subject.value(run.values) not in case.labels].append(run)
            done += execute(case.body, sides[0], frame)
            runs = sides[1]
        return done + runs


@node
class Jump:
    keyword: str  # break, continue or return
    result: object = None

    def lines(self):
        yield f"{self.keyword} {self.result.text};" if self.result else f"{self.keyword};"

    def run(self, runs, frame):
        for run in runs:
            frame.jumped[self.keyword].append(
                run.record({"result": self.result.value(run.values)}) if self.result else run
            )
        return []


def _one_round(body, runs, frame):
    """The runs that go round again, and those that break out."""
    inner = Frame(frame.positions, frame.observed, max_runs=frame.max_runs)
    again = execute(body, runs, inner) + inner.jumped["continue"]
    frame.jumped["return"] += inner.jumped["return"]
    return again, inner.jumped["break"]


@node
class For:
    name: str
    first: int
    last: object
    body: list

    def lines(self):
        return _braced(f"for int {self.name} in [{self.first}:{self.last.text}]", self.body)

    def run(self, runs, frame):
        by_end = defaultdict(list)  # the range is evaluated once, before the body can change its bits
        for run in runs:
            by_end[self.last.value(run.values)].append(run)
        done = []
        for end, group in by_end.items():
            for index in range(self.first, end + 1):
                group, left = _one_round(self.body, [run.assign({self.name: index}) for run in group], frame)
                done += left
            done += group
        return distinct([run.forget([self.name]) for run in done])


@node
class While:
    condition: object
    body: list

    def lines(self):
        return _braced(f"while ({self.condition.text})", self.body)

    def run(self, runs, frame):
        visited, done = set(), []
        for _ in range(MAX_ROUNDS):
            fresh = {key: run for run in runs if (key := run.key()) not in visited}
            if not fresh:
                return distinct(done)
            visited.update(fresh)
            if len(visited) > 2 * frame.max_runs:
                break
            entering, finished = _partition(self.condition, fresh.values())
            runs, left = _one_round(self.body, entering, frame)
            done += finished + left
        raise UndecidedError


@node
class Definition:
    """A gate or a subroutine."""

    name: str
    header: str
    scope: object
    body: list
    above: list = field(default_factory=list)

    def lines(self):
        return ["", *render(self.above), *_braced(self.header, self.body), ""]

    def run(self, runs, frame):
        return runs

    def enter(self, runs, frame):
        return execute(self.body, runs, frame) + frame.jumped["return"]

    def matrix(self, *params):
        values = dict(zip(self.scope.angles, params, strict=True))
        start = Run(values, {}, np.eye(2 ** len(self.scope.qubits), dtype=complex))
        return self.enter([start], Frame.over(self.scope.qubits))[0].basis


@node
class Call:
    definition: Definition
    arguments: list  # the bit parameters, which come first
    operands: list
    target: str = ""

    def lines(self):
        call = f"{self.definition.name}({_texts(self.arguments + self.operands)});"
        yield f"{self.target} = {call}" if self.target else call

    def run(self, runs, frame):
        scope = self.definition.scope
        places = [place for operand in self.operands for place in frame.locate(operand, runs[0])]
        inner = Frame(dict(zip(scope.qubits, places, strict=True)), frame.observed, max_runs=frame.max_runs)
        bindings = list(zip(scope.inputs, self.arguments, strict=True))
        started = [run.assign({name: argument.value(run.values) for name, argument in bindings}) for run in runs]
        # Whether a returned outcome counts as measured into the target is open, so a witness may say anything of it.
        local = (*scope.readable, "result")
        return distinct(
            [
                run.forget(local).assign_untracked({self.target: run.values["result"]} if self.target else {})
                for run in self.definition.enter(started, inner)
            ]
        )
