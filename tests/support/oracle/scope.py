"""What a statement or a claim may mention at one point of a program."""

from dataclasses import dataclass, field, replace


def members(register, size):
    return tuple(f"{register}[{index}]" for index in range(size))


@dataclass(frozen=True)
class Scope:
    qubits: tuple
    registers: dict = field(default_factory=dict)
    bits: tuple = ()  # those that may be written
    bit_registers: dict = field(default_factory=dict)
    inputs: tuple = ()
    foralls: tuple = ()
    integers: tuple = ()
    angles: tuple = ()  # free parameters
    pauli_only: bool = False  # no additive claims
    counts_visits: bool = False  # whether runs keep what `deterministic` compares them by
    depth: int = 0
    in_loop: bool = False
    in_definition: bool = False
    returns: bool = False

    @property
    def readable(self):
        return self.bits + self.inputs

    @property
    def sign_bits(self):
        return self.readable + self.foralls

    def nested(self, **changes):
        return replace(self, depth=self.depth + 1, **changes)

    def without(self, qubits):
        registers = {name: names for name, names in self.registers.items() if not set(names) & set(qubits)}
        return replace(self, qubits=tuple(q for q in self.qubits if q not in qubits), registers=registers)

    def listing(self, columns):
        """Operands for the qubits at these positions: a register or a range where one fits."""
        names = tuple(self.qubits[column] for column in columns)
        for register, whole in self.registers.items():
            if names == whole:
                return register
            for start in range(len(whole)):
                if len(names) > 1 and names == whole[start : start + len(names)]:
                    return f"{register}[{start}:{start + len(names) - 1}]"
        return ", ".join(names)
