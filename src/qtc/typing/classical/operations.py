"""Runs classical operations on values that may be symbolic.

A known value is a plain int, float or complex. Otherwise a bit is a `Bool`, an integer or angle is a `Word`, and a
real is `Cases`, `Linear` or `Opaque`. An angle that is a free parameter is `Linear` too.

ir/arithmetic.py alone says what an operation means. A symbolic result is that function on every run, or it is lost.
"""

import math
import operator
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from functools import reduce
from typing import Any

from qtc.ir import arithmetic, reals
from qtc.ir.reals import PiTimes
from qtc.ir.values import BIT, FLOAT, Type
from qtc.typing.boolean import bitvectors
from qtc.typing.boolean.bitvectors import Word, word
from qtc.typing.boolean.functions import FALSE, TRUE, Bool, Logic, constant, parity
from qtc.typing.classical import faults
from qtc.typing.classical.faults import Fault
from qtc.typing.classical.ranges import Ranges
from qtc.typing.classical.symbolic import Cases, Linear, Opaque, Recipe, Spectrum, combined
from qtc.typing.effort import Loss

_FEW_BITS = 4
_WIDE_ANGLE = 48  # bits
_MOST_BITS = 10  # on whose every assignment an operation is run
_MOST_CASES = 1 << _MOST_BITS
_LONGEST_RECIPE = 64
_WIDE_POWER = 256  # bits; a wider power is worked out only on each assignment of a few bits
_SYMBOLIC = frozenset([frozenset, tuple, Cases, Linear, Opaque])


def as_bool(value: int | Bool) -> Bool:
    return value if type(value) is frozenset else TRUE if value else FALSE


def from_bool(function: Bool) -> int | Bool:
    return function if len(function) > 1 or (function and 0 not in function) else len(function)


def is_known(value: object) -> bool:
    return type(value) not in _SYMBOLIC


def from_word(result: Word, type_: Type) -> Any:
    if type_ == BIT:
        return from_bool(result[0])
    result = bitvectors.wrapped(result, type_)
    known = bitvectors.known(result)
    return result if known is None else known


class Classical:
    def __init__(self, logic: Logic) -> None:
        self.logic = logic
        self.faults: list[Any] = []
        self.is_analytic = True  # nothing has branched on a free parameter
        self.site = 0
        self.ranges = Ranges()

    @property
    def has_faults(self) -> bool:
        """Whether an operation has failed, on any run, since the faults were last taken."""
        return bool(self.faults)

    def take_faults(self, when: Bool = TRUE) -> list[Fault]:
        """Hand over the faults of the operations since the last call, which only the runs with `when` performed."""
        taken, self.faults = self.faults, []
        if when == TRUE:
            return taken
        return [replace(fault, when=self.logic.both(when, fault.when)) for fault in taken]

    def unknown(self, type_: Type, loss: Loss) -> Any:
        if not type_.width:
            return Opaque() if type_.kind != "duration" else 0.0
        return from_word((*(self.logic.doubtful(loss) for _ in range(type_.width)), FALSE), type_)

    def compute(self, name: str, result: Type, source: Type, values: Sequence[Any], when: Bool = TRUE) -> Any:
        if name == "index":
            self._check_index(values[0], values[1], when)
        kinds = _SYMBOLIC.intersection(map(type, values))
        if not kinds:
            try:
                return arithmetic.evaluate(name, result, source, values)
            except ArithmeticError as error:
                self.faults.append(faults.undefined(when, str(error)))
                return 0 if result.width else 0.0
            except arithmetic.Parted:
                # The rounding may be that of a free parameter, for which samples would then not speak.
                self.is_analytic = False
                return self.unknown(result, Loss(self.site, "this depends on how a machine rounds its floats"))
        if name == "xor" and result is BIT:
            return from_bool(parity(map(as_bool, values)))
        if name in ("choose", "select"):
            return self._select(name, result, values)
        if Cases in kinds:
            return self._on_each(name, result, source, self.cases(values), when)
        if Linear in kinds or Opaque in kinds:
            return self._real(name, result, source, values, when)
        if name == "cast" and not (result.is_integer and source.width):
            return self._from_integer(word(values[0]), source, result)
        is_wide_power = name == "pow" and result.width > _WIDE_POWER
        if reals.Steps in map(type, values) or is_wide_power:
            return self._by_assignments(name, result, source, values, when)
        if name == "lt" and (is_less := self.ranges.is_less(*values)) is not None:
            return int(is_less)
        bits = self._integer(name, result, values, when)
        return from_word(self.ranges.of_result(name, values, bits), result)

    def _on_each(self, name: str, result: Type, source: Type, cases: list[tuple[Bool, list[Any]]], when: Bool) -> Any:
        both = self.logic.both
        return self.one_of(result, [(c, self.compute(name, result, source, v, both(when, c))) for c, v in cases])

    def _by_assignments(self, name: str, result: Type, source: Type, values: Sequence[Any], when: Bool) -> Any:
        """Run the operation on each assignment of the bits behind its operands, if those are few."""
        recipe = _recipe(name, result, source, values)
        if recipe is None:
            return self.unknown(result, Loss(self.site, "this arithmetic depends on too many bits"))
        cases = [(c, [self._replayed(value, ones) for value in values]) for c, ones in self._assignments(recipe.bits)]
        return self._on_each(name, result, source, cases, when)

    def _assignments(self, bits: Sequence[Bool]) -> list[tuple[Bool, frozenset[Bool]]]:
        """Each comes as its condition, and the functions that are 1 under it."""
        found = [(TRUE, frozenset([TRUE]))]
        for bit in bits:
            low = [(self.logic.both(when, bit ^ TRUE), ones) for when, ones in found]
            high = [(self.logic.both(when, bit), ones | {bit}) for when, ones in found]
            found = [(when, ones) for when, ones in low + high if when]
        return found

    def _replayed(self, value: Any, ones: frozenset[Bool]) -> Any:
        """The value where just these of its bits are 1."""
        if isinstance(value, Linear):
            assert value.recipe
            name, result, source, operands, _, _ = value.recipe
            return self.compute(name, result, source, [self._replayed(operand, ones) for operand in operands], FALSE)
        return value if is_known(value) else bitvectors.known(tuple(constant(bit in ones) for bit in word(value)))

    def _check_index(self, index: Any, size: int, when: Bool) -> None:
        if isinstance(index, int):
            outside = FALSE if -size <= index < size else TRUE
        else:
            low = bitvectors.less(self.logic, word(index), word(-size)) if word(index)[-1] else FALSE
            outside = low ^ bitvectors.less(self.logic, word(size - 1), word(index))
        if outside:
            known = index if isinstance(index, int) else None
            self.faults.append(faults.out_of_range(self.logic.both(when, outside), known, size))

    def positions(self, index: Any, size: int) -> list[tuple[Bool, int]]:
        """The values of an index that is in range, each with its condition."""
        if isinstance(index, int):
            return [(TRUE, index)]
        bits = word(index)
        candidates = range(min(size, 1 << len(bits) - (not bits[-1])))
        return [(when, k) for k in candidates if (when := bitvectors.equal(self.logic, bits, word(k)))]

    def _select(self, name: str, result: Type, values: Sequence[Any]) -> Any:
        key, *options = values
        if name == "choose":
            return self.choose(as_bool(key), options[0], options[1], result)
        cases = [(when, options[k]) for when, k in self.positions(key, len(options))]
        return self.one_of(result, cases or [(TRUE, options[0])])

    def choose(self, condition: Bool, then: Any, otherwise: Any, type_: Type) -> Any:
        if condition == TRUE or then is otherwise or (type(then) is type(otherwise) and then == otherwise):
            return then
        if not condition:
            return otherwise
        chosen = self.one_of(type_, [(condition ^ TRUE, otherwise), (condition, then)])
        self.ranges.note_choice(chosen, then, otherwise)
        return chosen

    def one_of(self, type_: Type, cases: Sequence[tuple[Bool, Any]]) -> Any:
        if type_.width and not any(isinstance(value, Linear | Opaque | Cases | reals.Steps) for _, value in cases):
            return from_word(bitvectors.one_of(self.logic, [(when, word(value)) for when, value in cases]), type_)
        merged: dict[tuple[type, Any], Bool] = {}
        for when, value in cases:
            for inner, option in value.options if isinstance(value, Cases) else [(TRUE, value)]:
                key = type(option), option
                merged[key] = merged.get(key, FALSE) ^ self.logic.both(when, inner)
        options = [(when, option) for (_, option), when in merged.items() if when]
        if len(options) > _MOST_CASES:
            return Opaque()
        return options[0][1] if len(options) == 1 else Cases(options)

    def cases(self, values: Sequence[Any], bits_too: bool = False) -> list[tuple[Bool, list[Any]]]:
        """Every combination of the values' cases. With `bits_too`, a sum of weighted bits is split as well."""
        combinations: list[tuple[Bool, list[Any]]] = [(TRUE, [])]
        for value in values:
            options = value.options if isinstance(value, Cases) else [(TRUE, value)]
            if bits_too:
                options = [(self.logic.both(c, d), part) for c, option in options for d, part in self._by_bits(option)]
            if len(combinations) * len(options) > 4 * _MOST_CASES:
                options = [(TRUE, Opaque())]
            pairs = (
                (self.logic.both(c, d), [*earlier, option]) for c, earlier in combinations for d, option in options
            )
            combinations = [(when, chosen) for when, chosen in pairs if when]
        return combinations

    def _by_bits(self, value: Any) -> list[tuple[Bool, Any]]:
        if not isinstance(value, Linear):
            return [(TRUE, value)]
        if value.recipe:
            return [(when, self._replayed(value, ones)) for when, ones in self._assignments(value.recipe.bits)]
        if not 0 < len(value.bits) <= _MOST_BITS:
            return [(TRUE, value)]
        options = []
        for when, ones in self._assignments(value.bits):
            total = reduce(reals.add, (value.terms[bit] for bit in value.bits if bit in ones), value.constant)
            options.append((when, _settled(replace(value, constant=total, terms=dict(value.parameters.items())))))
        return options

    def _from_integer(self, bits: Word, source: Type, result: Type) -> Any:
        if result.kind == "angle" and source.kind in ("angle", "bit", "bits"):
            extra = result.width - source.width if source.kind == "angle" else 0
            if extra >= 0:
                return from_word((FALSE,) * extra + bits, result)
            bits = bitvectors.padded(bits, source.width + 1)
            odd_or_past_half = self.logic.any((*bits[: -extra - 1], bits[-extra]))
            up = self.logic.both(bits[-extra - 1], odd_or_past_half)
            return from_word(bitvectors.add(self.logic, bits[-extra:], (FALSE,), up), result)

        def weight(count: int) -> float:
            return PiTimes(Fraction(2 * count, 1 << source.width)) if source.kind == "angle" else float(count)

        total: Any = Linear(0.0) if len(bits) < 1000 else Opaque()
        for position, bit in enumerate(bits[:999]):
            part = weight(-(1 << position) if position == len(bits) - 1 else 1 << position)
            total = total + (part if bit == TRUE else Linear(0.0, {bit: part} if bit else {}))
        if isinstance(total, Linear):
            total = replace(total, recipe=_recipe("cast", FLOAT, source, [bits]))
            if total.recipe and len(total.recipe.bits) <= _FEW_BITS:
                total = self.one_of(FLOAT, self._by_bits(total))
        return total if result == FLOAT else self.compute("cast", result, FLOAT, [total])

    def _real(self, name: str, result: Type, source: Type, values: Sequence[Any], when: Bool) -> Any:
        recipe = _recipe(name, result, source, values)
        linear = self._linear(name, result, source, values) if result.kind in ("float", "angle") else None
        if isinstance(linear, Linear) and linear.terms and linear.is_precise:
            return replace(linear, recipe=recipe)
        if recipe:
            return self._by_assignments(name, result, source, values, when)
        if linear is not None:
            return _settled(linear)
        split = self.cases(values, bits_too=True)
        if len(split) > 1 or (split and all(map(is_known, split[0][1]))):
            return self._on_each(name, result, source, split, when)
        if not result.width:
            value = values[0]
            if name in ("cos", "sin") and isinstance(value, Linear) and value.is_exact_modulo(2 * math.pi):
                if value.terms:
                    return Opaque(value.spectrum(2))
                return reals.with_double(getattr(math, name)(value.constant), None)
            return Opaque(_spectrum(name, values))
        self.is_analytic = False
        return self.unknown(result, Loss(self.site, "this depends on a real number whose exact value is not known"))

    def _linear(self, name: str, result: Type, source: Type, values: Sequence[Any]) -> Any:
        """The operations that keep a linear form one."""
        if result.kind == "angle" and name in ("add", "sub"):
            angles = [self.compute("cast", FLOAT, result, [value]) for value in values]
            values = [Opaque()] if any(isinstance(value, Cases) for value in angles) else angles
        if any(isinstance(value, Opaque | tuple | frozenset) for value in values):
            return None
        first, second = values[0], values[-1]
        if name == "cast":
            if result == FLOAT:
                return first
            if source.kind == "angle" and result.width >= source.width:
                return _wrapped(first)
            # Rounding to the steps of an angle[n] is not linear, so it must be too fine to matter.
            rounded = replace(first, error=first.error + math.ldexp(math.pi, -result.width))
            return _wrapped(rounded) if result.width >= _WIDE_ANGLE else None
        if name in ("add", "sub"):
            total = first + second if name == "add" else first - second
        elif name == "mul" and (is_known(first) or is_known(second)):
            total = second * first if is_known(first) else first * second
        elif name == "div" and result == FLOAT and is_known(second) and second:
            total = first / second
        else:
            return None
        if isinstance(total, Opaque):
            return Opaque()
        total = total if isinstance(total, Linear) else Linear(total)
        return _wrapped(total) if result.kind == "angle" else replace(total, error=total.error + total.rounding)

    def _integer(self, name: str, result: Type, values: Sequence[Any], when: Bool) -> Word:
        logic, width = self.logic, result.width
        if name == "pack":
            return (*map(as_bool, values), FALSE)
        a, b = word(values[0]), word(values[-1])
        if name in ("div", "mod"):
            self.faults.append(faults.zero_divisor(logic.both(when, bitvectors.equal(logic, b, (FALSE,)))))
        if name in ("shl", "shr", "pow") and b[-1]:
            self.faults.append(faults.negative(logic.both(when, b[-1]), "an exponent" if name == "pow" else "a shift"))
        match name:
            case "cast":
                return (logic.any(a),) if result == BIT else a
            case "bit":
                return (a[min(values[1], len(a) - 1)],)
            case "xor" | "and" | "or":
                for value in values[1:]:
                    a = bitvectors.bitwise(
                        {"xor": operator.xor, "and": logic.both, "or": logic.either}[name], a, word(value)
                    )
                return a
            case "not":
                return bitvectors.inverted(a)
            case "eq" | "lt":
                return ((bitvectors.equal if name == "eq" else bitvectors.less)(logic, a, b),)
            case "add" | "sub":
                return (bitvectors.add if name == "add" else bitvectors.subtract)(logic, a, b)
            case "mul" | "pow":
                return (bitvectors.multiply if name == "mul" else bitvectors.power)(logic, a, b, width)
            case "div" | "mod":
                return bitvectors.divide(logic, a, b)[name == "mod"]
            case "index":
                return (
                    (*bitvectors.choose(logic, a[-1], bitvectors.add(logic, a, b), a)[: len(b) - 1], FALSE)
                    if a[-1]
                    else a
                )
            case "shl":
                return bitvectors.shifted(logic, a, b, width, lambda w, n: (FALSE,) * min(n, width + 1) + w)
            case "shr":
                return bitvectors.shifted(logic, a, b, width, lambda w, n: w[n:] or w[-1:])
            case "popcount":
                return bitvectors.popcount(logic, a)
        assert name == "rotl"

        def rotated(bits: Word, distance: int) -> Word:
            bits, cut = bitvectors.padded(bits, width), -distance % width
            return (*bits[cut:], *bits[:cut], FALSE)

        a = bitvectors.shifted(logic, a, b, width, rotated)
        return bitvectors.choose(logic, b[-1], rotated(a, -(1 << len(b) - 1)), a)


def _recipe(name: str, result: Type, source: Type, values: Sequence[Any]) -> Recipe | None:
    """There is none if the operands depend on more than a few bits, or on anything else."""
    bits: dict[Bool, None] = {}
    size = 1
    for value in values:
        if isinstance(value, Linear) and value.recipe:
            bits |= dict.fromkeys(value.recipe.bits)
            size += value.recipe.size
        elif isinstance(value, tuple | frozenset):
            bits |= dict.fromkeys(bit for bit in word(value) if bit not in (FALSE, TRUE))
        elif not is_known(value):
            return None
    if len(bits) > _MOST_BITS or size > _LONGEST_RECIPE:
        return None
    return Recipe(name, result, source, values, tuple(bits), size)


def _settled(value: Linear | Opaque) -> Any:
    """A sum whose terms have cancelled is a number, though not one whose last bits are known."""
    if isinstance(value, Opaque) or value.terms or value.modulus:
        return value
    return reals.with_double(value.constant, None) if value.is_precise else Opaque()


def _wrapped(value: Linear) -> Linear | Opaque:
    return replace(value, modulus=2 * math.pi) if value.is_exact_modulo(2 * math.pi) else Opaque()


def spectrum_of(value: Any) -> Spectrum:
    if isinstance(value, Cases):
        return combined((spectrum_of(option) for _, option in value.options), max)
    return {} if is_known(value) else value.spectrum if isinstance(value, Opaque) else None


def _spectrum(name: str, values: Sequence[Any]) -> Spectrum:
    spectra = [spectrum_of(value) for value in values]
    if name in ("cast", "add", "sub", "real", "imag") or (name == "div" and is_known(values[1])):
        return combined(spectra, max)
    if name == "pow" and isinstance(values[1], float) and values[1] in range(65):
        return combined(spectra[:1] * int(values[1]), operator.add)
    return combined(spectra, operator.add) if name == "mul" else None
