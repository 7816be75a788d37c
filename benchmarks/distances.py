"""Circuits and codes that each claim their exact distance, so that a proof needs both bounds."""

from pathlib import Path
from typing import NamedTuple

import stim

from qtc.base import gf2, pauli

NOISE = 0.001
CULTIVATION = Path(__file__).parents[1] / "corpus" / "universal" / "cultivation.stim"
Point = tuple[int, int]

# The six corners of a hexagon, in order. The first three belong to one ancilla, and the rest to the other.
CORNERS = [(0, -1), (-1, -1), (-1, 0), (0, 1), (1, 1), (1, 0)]


def surface(distance: int) -> str:
    kinds = ["after_clifford_depolarization", "after_reset_flip_probability"]
    kinds += ["before_measure_flip_probability", "before_round_data_depolarization"]
    noise = dict.fromkeys(kinds, NOISE)
    circuit = stim.Circuit.generated("surface_code:rotated_memory_z", distance=distance, rounds=distance, **noise)
    return f"{circuit}\n#@ distance == {distance}\n"


class Memory:
    """Writes a noisy experiment that keeps a CSS code in the Z basis. Qubits and outcomes have names of any kind."""

    def __init__(self) -> None:
        self.lines: list[str] = []
        self.numbers: dict[object, int] = {}
        self.outcomes: list[object] = []

    def apply(self, gate: str, qubits: list, noise: str = "") -> None:
        targets = " ".join(str(self.numbers.setdefault(qubit, len(self.numbers))) for qubit in qubits)
        self.lines.append(f"{gate} {targets}")
        if noise:
            self.lines.append(f"{noise}({NOISE}) {targets}")

    def reset(self, basis: str, qubits: list) -> None:
        self.apply(f"R{basis}", qubits, "DEPOLARIZE1")

    def cx(self, pairs: list[tuple]) -> None:
        self.apply("CX", [qubit for pair in pairs for qubit in pair], "DEPOLARIZE2")

    def measure(self, basis: str, qubits: list, round_: int) -> None:
        self.apply(f"M{basis}({NOISE})", qubits)
        self.outcomes += [(qubit, round_) for qubit in qubits]

    def record(self, outcome: object) -> str:
        return f"rec[{self.outcomes.index(outcome) - len(self.outcomes)}]"

    def parity(self, instruction: str, outcomes: list) -> None:
        self.lines.append(" ".join([instruction, *map(self.record, outcomes)]))

    def compare(self, z_ancillas: list, x_ancillas: list, round_: int) -> None:
        if round_ == 0:
            for ancilla in z_ancillas:
                self.parity("DETECTOR", [(ancilla, 0)])
            return
        for ancilla in z_ancillas + x_ancillas:
            self.parity("DETECTOR", [(ancilla, round_ - 1), (ancilla, round_)])

    def finish(self, data: list, z_checks: dict, logicals: list[list], rounds: int) -> str:
        """Read the data out, and claim a distance equal to the number of rounds."""
        self.measure("Z", data, rounds)
        for ancilla, qubits in z_checks.items():
            self.parity("DETECTOR", [(ancilla, rounds - 1), *((qubit, rounds) for qubit in qubits)])
        for number, qubits in enumerate(logicals):
            self.parity(f"OBSERVABLE_INCLUDE({number})", [(qubit, rounds) for qubit in qubits])
        return "\n".join([*self.lines, f"#@ distance == {rounds}", ""])


def colour(distance: int) -> str:
    """A triangular colour code, where a Bell pair of ancillas measures both stabilizers of each face at once."""
    points = [(row, column) for row in range(3 * (distance - 1) // 2 + 1) for column in range(row + 1)]
    faces = [point for point in points if sum(point) % 3 == 1]
    data = [point for point in points if point not in faces]
    x_ancillas, z_ancillas = [("X", face) for face in faces], [("Z", face) for face in faces]

    def links(corner: int) -> list[tuple]:
        basis, (down, right) = "XXXZZZ"[corner], CORNERS[corner]
        pairs = [((row + down, column + right), (basis, (row, column))) for row, column in faces]
        return [(qubit, ancilla) for qubit, ancilla in pairs if qubit in data]

    layers = [links(step) + links(step + 3) for step in range(3)]
    memory = Memory()
    memory.reset("Z", data)
    for round_ in range(distance):
        memory.reset("X", x_ancillas)
        memory.reset("Z", z_ancillas)
        bell_pairs = list(zip(x_ancillas, z_ancillas, strict=True))
        for pairs in [bell_pairs, *layers, *([pair[::-1] for pair in layer] for layer in layers), bell_pairs]:
            memory.cx(pairs)
        memory.measure("X", x_ancillas, round_)
        memory.measure("Z", z_ancillas, round_)
        # A Z ancilla that reads 1 has flipped its half of the face.
        for qubit, ancilla in links(3) + links(4) + links(5):
            memory.lines.append(f"CX {memory.record((ancilla, round_))} {memory.numbers[qubit]}")
        memory.compare(z_ancillas, x_ancillas, round_)
    z_checks: dict[tuple, list[Point]] = {ancilla: [] for ancilla in z_ancillas}
    for qubit, (_, face) in (link for layer in layers for link in layer):
        z_checks["Z", face].append(qubit)
    return memory.finish(data, z_checks, [[qubit for qubit in data if qubit[1] == 0]], distance)


class Bicycle(NamedTuple):
    """The bivariate bicycle code of A = x³ + y + y² and B = y³ + x + x² on a torus, with two qubits at each point."""

    width: int
    height: int

    def checks(self, basis: str) -> list[list[int]]:
        a, b = [(3, 0), (0, 1), (0, 2)], [(0, 3), (1, 0), (2, 0)]
        halves, sign = ((a, b), 1) if basis == "X" else ((b, a), -1)
        return [
            [
                (half * self.width + (x + sign * right) % self.width) * self.height + (y + sign * up) % self.height
                for half, terms in enumerate(halves)
                for right, up in terms
            ]
            for x in range(self.width)
            for y in range(self.height)
        ]

    @property
    def qubits(self) -> int:
        return 2 * self.width * self.height

    def z_logicals(self) -> list[list[int]]:
        x_checks = self.checks("X")
        syndromes, operators = gf2.Echelon(gf2.highest), gf2.Echelon(gf2.highest)
        for check in self.checks("Z"):
            operators.add(sum(1 << qubit for qubit in check), 0)
        logicals = []
        for qubit in range(self.qubits):
            syndrome = sum(1 << number for number, check in enumerate(x_checks) if qubit in check)
            rest, operator = syndromes.add(syndrome, 1 << qubit)
            if not rest and operators.add(operator, 0)[0]:
                logicals.append(list(pauli.bits(operator)))
        return logicals

    def program(self, distance: int) -> str:
        stabilizers = [
            "".join(basis if qubit in check else "I" for qubit in range(self.qubits))
            for basis in "XZ"
            for check in self.checks(basis)
        ]
        return f"OPENQASM 3.0;\n//@ code Bicycle = {' & '.join(stabilizers)}\n//@ distance Bicycle == {distance}\n"

    def circuit(self, rounds: int) -> str:
        """Each round interleaves the X and Z checks in seven layers of CX."""
        x_order, z_order = [None, 1, 4, 3, 5, 0, 2], [3, 5, 0, 1, 2, 4, None]
        x_checks = {("X", number): check for number, check in enumerate(self.checks("X"))}
        z_checks = {("Z", number): check for number, check in enumerate(self.checks("Z"))}
        data = list(range(self.qubits))
        memory = Memory()
        memory.reset("Z", data)
        for round_ in range(rounds):
            memory.reset("X", list(x_checks))
            memory.reset("Z", list(z_checks))
            for x_term, z_term in zip(x_order, z_order, strict=True):
                if x_term is not None:
                    memory.cx([(ancilla, check[x_term]) for ancilla, check in x_checks.items()])
                if z_term is not None:
                    memory.cx([(check[z_term], ancilla) for ancilla, check in z_checks.items()])
            memory.measure("X", list(x_checks), round_)
            memory.measure("Z", list(z_checks), round_)
            memory.compare(list(z_checks), list(x_checks), round_)
        return memory.finish(data, z_checks, self.z_logicals(), rounds)


def verdicts(text: str) -> list[set[str]]:
    """Every claim must be proved: the distance, and in a circuit each line with a detector or an observable."""
    claims = ("DETECTOR", "OBSERVABLE_INCLUDE", "#@ distance", "//@ distance")
    return [{"proved"} for line in text.splitlines() if line.lstrip().startswith(claims)]


class Problem(NamedTuple):
    title: str
    file: str
    text: str
    target: float | None  # in units of S


def problems() -> list[Problem]:
    return [
        Problem("Distance of a surface-code circuit, d = 11", "surface-11.stim", surface(11), 2),
        Problem("Distance of a colour-code circuit, d = 7", "colour-7.stim", colour(7), 2),
        Problem("Distance of a colour-code circuit, d = 9", "colour-9.stim", colour(9), None),
        Problem("Distance of a [[72,12,6]] circuit", "bicycle-72.stim", Bicycle(6, 6).circuit(6), 2),
        Problem("Distance of cultivation with T gates", "cultivation.stim", CULTIVATION.read_text("utf-8"), 10),
        Problem("Distance of the [[72,12,6]] code", "bicycle-72.qasm", Bicycle(6, 6).program(6), 1),
        Problem("Distance of the [[144,12,12]] code", "bicycle-144.qasm", Bicycle(12, 6).program(12), None),
    ]
