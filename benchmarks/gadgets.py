"""Fault-tolerant gadgets on the rotated surface code, as OpenQASM."""

from typing import NamedTuple

HEADER = 'OPENQASM 3.0;\ninclude "stdgates.inc";\n'


class Plaquette(NamedTuple):
    letter: str
    corners: list[int | None]  # north-west, north-east, south-west and south-east; None beyond the edge

    @property
    def qubits(self) -> list[int]:
        return [qubit for qubit in self.corners if qubit is not None]


def plaquettes(distance: int) -> list[Plaquette]:
    found = []
    for row in range(-1, distance):
        for column in range(-1, distance):
            letter = "XZ"[(row + column) % 2]
            cells = [(row + down, column + right) for down in (0, 1) for right in (0, 1)]
            corners = [r * distance + c if 0 <= r < distance and 0 <= c < distance else None for r, c in cells]
            plaquette, is_on_side = Plaquette(letter, corners), column in (-1, distance - 1)
            if len(plaquette.qubits) == 4 or (len(plaquette.qubits) == 2 and is_on_side == (letter == "Z")):
                found.append(plaquette)
    return found


def _code_block(distance: int) -> str:
    """A block that is entangled with a reference qubit, so that one type speaks of every logical state."""
    size = distance**2
    strings = ["".join(p.letter if q in p.qubits else "I" for q in range(size)) for p in plaquettes(distance)]
    logical_x = "".join("X" if q % distance == 0 else "I" for q in range(size))
    logical_z = "Z" * distance + "I" * (size - distance)
    return (
        f"//@ code Surface = {' & '.join(strings)} logical ({logical_x}, {logical_z})\n"
        f"//@ type Kept = (Surface, I) & {logical_x}X & {logical_z}Z\n"
        f"qubit[{size}] d;\nqubit r;\n//@ given d, r : Kept\n"
    )


def _decoder(distance: int) -> str:
    return f"//@ decodes Surface\nextern decode(bit[{distance**2 - 1}]) -> bit[{2 * distance**2}];\n"


def _correction(distance: int) -> str:
    size = distance**2
    return (
        f"bit[{2 * size}] flips = decode(syndrome);\n"
        f"for int i in [0:{size - 1}] {{\n  if (flips[i]) x d[i];\n  if (flips[{size} + i]) z d[i];\n}}\n"
    )


def _bare_round(distance: int) -> str:
    """One ancilla for each stabilizer. The order of the gates keeps each hook error across the logical operator."""
    lines = []
    for index, (letter, corners) in enumerate(plaquettes(distance)):
        order = (0, 1, 2, 3) if letter == "X" else (0, 2, 1, 3)
        gates = [f"c{letter.lower()} a, d[{corners[k]}];" for k in order if corners[k] is not None]
        lines.append(f"reset a; h a; {' '.join(gates)} h a; syndrome[{index}] = measure a;\n")
    return "".join(lines)


def decoded(distance: int, errors: int) -> str:
    """Errors on the data, a perfect round of measurements, and a decoder that is known by its contract."""
    return (
        f"{HEADER}{_code_block(distance)}{_decoder(distance)}qubit a;\nbit[{distance**2 - 1}] syndrome;\n"
        f"//@ errors {errors} on d\n{_bare_round(distance)}{_correction(distance)}//@ d, r : Kept\n"
    )


def memory(distance: int, faults: int) -> str:
    """As many noisy rounds as the distance, and a perfect one. No logical error may go undetected."""
    checked_round = f"{_bare_round(distance)}//@ assume syndrome == 0\n"
    return (
        f"{HEADER}{_code_block(distance)}qubit a;\nbit[{distance**2 - 1}] syndrome;\n//@ faults {faults}\n"
        f"{checked_round * distance}//@ faults end\n{checked_round}//@ d, r : Kept\n"
    )


def _cat_measurement(weight: int, letter: str) -> str:
    last, gate = weight - 1, f"c{letter.lower()}"
    parity = " ^ ".join(f"m[{k}]" for k in range(weight))
    return f"""def measure_{letter.lower()}{weight}(qubit[{weight}] data, qubit[{weight}] c, qubit a) -> bit {{
  bit failed = 1;
  while (failed) {{
    reset c;
    h c[0];
    for int i in [1:{last}] cx c[0], c[i];
    failed = 0;
    for int i in [1:{last}] {{
      reset a; cx c[i - 1], a; cx c[i], a;
      bit odd = measure a;
      failed |= odd;
    }}
  }}
  {gate} c, data;
  h c;
  bit[{weight}] m = measure c;
  return {parity};
}}
"""


def shor(distance: int, faults: int, agreeing: int | None = None) -> str:
    """Shor's correction: verified cat states, and rounds until `agreeing` in a row have the same syndrome."""
    checks = distance**2 - 1
    definitions = "".join(_cat_measurement(weight, letter) for weight in (2, 4) for letter in "XZ")
    calls = ""
    for index, plaquette in enumerate(plaquettes(distance)):
        weight, data = len(plaquette.qubits), ", ".join(map(str, plaquette.qubits))
        call = f"measure_{plaquette.letter.lower()}{weight}(d[{{{data}}}], c[0:{weight - 1}], a)"
        calls += f"  syndrome[{index}] = {call};\n"
    return f"""{HEADER}{_code_block(distance)}{_decoder(distance)}{definitions}qubit[4] c;
qubit a;
bit[{checks}] syndrome;
int agreeing = 0;
//@ faults {faults}
//@ errors {faults} on d
while (agreeing < {agreeing or faults + 1}) {{
  bit[{checks}] before = syndrome;
{calls}  if (syndrome == before) agreeing += 1; else agreeing = 1;
}}
{_correction(distance)}//@ faults end
//@ d, r : Kept within faults on d
"""


class Problem(NamedTuple):
    title: str
    file: str
    text: str
    target: float | None  # in units of S


def verdicts(text: str) -> list[set[str]]:
    """Each program has one claim, which must be proved."""
    return [{"proved"}]


def problems() -> list[Problem]:
    return [
        Problem("Shor-style correction at distance 5, against 2 faults", "shor-5.qasm", shor(5, 2), 10),
        Problem("12 errors and a decoder at distance 25", "decoded-25.qasm", decoded(25, 12), 5),
        Problem("3 rounds at distance 3, against 2 faults", "memory-3.qasm", memory(3, 2), 1),
        Problem("5 rounds at distance 5, against 4 faults", "memory-5.qasm", memory(5, 4), None),
    ]
