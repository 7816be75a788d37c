"""Runs classical operations on values that may differ from run to run (see values.py).

ir/arithmetic.py alone says what an operation means. A symbolic result is that function on every run, or it is lost.
This module chooses the method and splits values into cases; integers.py and linear.py do the arithmetic.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import reduce
from typing import NamedTuple

from qtc.ir import arithmetic, reals
from qtc.ir.values import BIT, FLOAT, Type
from qtc.typing.boolean import bitvectors
from qtc.typing.boolean.bitvectors import Word, word
from qtc.typing.boolean.functions import FALSE, TRUE, Bool, Logic, constant, parity
from qtc.typing.classical import faults, integers, linear
from qtc.typing.classical.faults import Fault
from qtc.typing.classical.ranges import Ranges
from qtc.typing.classical.symbolic import Cases, Linear, Opaque
from qtc.typing.classical.values import SYMBOLIC, ClassicalValue, as_bool, as_word, from_bool, from_word, is_known
from qtc.typing.effort import Loss

_FEW_BITS = 4  # A real that is made of no more is split into its cases at once.
_MOST_CASES = 1 << linear.MOST_BITS  # of one value
_MOST_COMBINATIONS = 4 * _MOST_CASES  # of the cases of several values
_WIDE_POWER = 256  # bits; a wider power is worked out only on each assignment of a few bits

Case = tuple[Bool, ClassicalValue]  # a condition, and the value on the runs where it holds
Combination = tuple[Bool, list[ClassicalValue]]  # the same for several values


class _Operation(NamedTuple):
    name: str
    result: Type
    source: Type  # of the first operand
    when: Bool  # the runs that perform it, on which alone it can fail


class Classical:
    """The classical half of a run. Whoever calls `compute` takes the faults afterwards, and reports them."""

    def __init__(self, logic: Logic) -> None:
        self.logic = logic
        self.is_analytic = True  # nothing has branched on a free parameter
        self.site = 0  # of the statement that is being run
        self._faults: list[Fault] = []
        self._ranges = Ranges()

    @property
    def has_faults(self) -> bool:
        """Whether an operation has failed, on any run, since the faults were last taken."""
        return bool(self._faults)

    def take_faults(self, when: Bool = TRUE) -> list[Fault]:
        """Hand over the faults of the operations since the last call, which only the runs with `when` performed."""
        taken, self._faults = self._faults, []
        if when == TRUE:
            return taken
        return [replace(fault, when=self.logic.both(when, fault.when)) for fault in taken]

    def unknown(self, type_: Type, loss: Loss) -> ClassicalValue:
        """Make a value of which nothing is known, for this reason."""
        if not type_.width:
            return 0.0 if type_.kind == "duration" else Opaque()
        bits = [self.logic.doubtful(loss) for _ in range(type_.width)]
        return from_word((*bits, FALSE), type_)

    # Operations

    def compute(
        self, name: str, result: Type, source: Type, values: Sequence[ClassicalValue], when: Bool = TRUE
    ) -> ClassicalValue:
        """Run an operation of ir/arithmetic.py on the runs where `when` holds."""
        if name == "index":
            self._check_index(values[0], values[1], when)
        kinds = SYMBOLIC.intersection(map(type, values))
        if not kinds:
            return self._on_known(name, result, source, values, when)
        if name == "xor" and result is BIT:
            return from_bool(parity(map(as_bool, values)))
        if name == "choose":
            return self.choose(as_bool(values[0]), values[1], values[2], result)
        if name == "select":
            return self._select(values[0], values[1:], result)
        operation = _Operation(name, result, source, when)
        if Cases in kinds:
            return self._on_each(operation, self.cases(values))
        if Linear in kinds or Opaque in kinds:
            return self._on_reals(operation, values)
        return self._on_words(operation, values)

    def _on_known(
        self, name: str, result: Type, source: Type, values: Sequence[ClassicalValue], when: Bool
    ) -> ClassicalValue:
        try:
            value: ClassicalValue = arithmetic.evaluate(name, result, source, values)
        except ArithmeticError as error:
            self._faults.append(faults.undefined(when, str(error)))
            return 0 if result.width else 0.0
        except arithmetic.Parted:
            # The rounding may be that of a free parameter, for which samples would then not speak.
            self.is_analytic = False
            return self.unknown(result, Loss(self.site, "this depends on how a machine rounds its floats"))
        return value

    def _on_words(self, operation: _Operation, values: Sequence[ClassicalValue]) -> ClassicalValue:
        name, result, source, when = operation
        if name == "cast" and not (result.is_integer and source.width):
            return self._cast_word(as_word(values[0]), source, result)
        is_wide_power = name == "pow" and result.width > _WIDE_POWER
        # A word cannot hold the second reading of a `Steps`.
        if is_wide_power or reals.Steps in map(type, values):
            return self._on_each_assignment(operation, values)
        if name == "lt":
            is_less = self._ranges.is_less(values[0], values[1])
            if is_less is not None:
                return int(is_less)
        if fault := integers.fault_of(self.logic, name, values, when):
            self._faults.append(fault)
        bits = integers.operate(self.logic, name, result, values)
        return from_word(self._ranges.of_result(name, values, bits), result)

    def _cast_word(self, bits: Word, source: Type, result: Type) -> ClassicalValue:
        """Cast to an angle, a float or a complex number."""
        if result.kind == "angle" and source.kind in ("angle", "bit", "bits"):
            return from_word(integers.as_angle(self.logic, bits, source, result), result)
        total: ClassicalValue = linear.weighted_sum(bits, source)
        if isinstance(total, Linear):
            recipe = linear.recipe_for("cast", FLOAT, source, [bits])
            total = replace(total, recipe=recipe)
            if recipe and len(recipe.bits) <= _FEW_BITS:
                total = self._one_of(FLOAT, self._split_by_bits(total))
        return total if result == FLOAT else self.compute("cast", result, FLOAT, [total])

    def _on_reals(self, operation: _Operation, values: Sequence[ClassicalValue]) -> ClassicalValue:
        """Try the methods in order, from the one that keeps most of the result to the one that keeps nothing."""
        name, result, source, _ = operation
        recipe = linear.recipe_for(name, result, source, values)
        total = self._as_linear(operation, values)
        if isinstance(total, Linear) and total.terms and total.is_precise:
            return replace(total, recipe=recipe)
        if recipe:
            return self._on_each_assignment(operation, values)
        if isinstance(total, Linear) and total.error and any(map(_comes_from_terms, values)):
            return total  # Even if its terms have cancelled: as a plain number it would lose its error.
        if total is not None:
            return linear.number_if_constant(total)
        split = self.cases(values, bits_too=True)
        if len(split) > 1 or (split and all(map(is_known, split[0][1]))):
            return self._on_each(operation, split)
        if not result.width:
            return linear.nonlinear(name, values)
        # The result jumps as a parameter varies, so samples of that parameter do not speak for its other values.
        self.is_analytic = False
        return self.unknown(result, Loss(self.site, "this depends on a real number whose exact value is not known"))

    def _as_linear(self, operation: _Operation, values: Sequence[ClassicalValue]) -> Linear | Opaque | None:
        name, result, source, _ = operation
        if result.kind not in ("float", "angle"):
            return None
        if result.kind == "angle" and name in ("add", "sub"):
            # A known angle counts steps, but a linear sum is in radians.
            values = [self.compute("cast", FLOAT, result, [value]) for value in values]
        return linear.operate(name, result, source, values)

    def _on_each(self, operation: _Operation, combinations: Iterable[Combination]) -> ClassicalValue:
        name, result, source, when = operation
        results = [
            (case, self.compute(name, result, source, values, self.logic.both(when, case)))
            for case, values in combinations
        ]
        return self._one_of(result, results)

    def _on_each_assignment(self, operation: _Operation, values: Sequence[ClassicalValue]) -> ClassicalValue:
        """Run the operation on each assignment of the bits behind its operands, if those are few."""
        recipe = linear.recipe_for(operation.name, operation.result, operation.source, values)
        if recipe is None:
            return self.unknown(operation.result, Loss(self.site, "this arithmetic depends on too many bits"))
        combinations = [
            (case, [self._replayed(value, ones) for value in values]) for case, ones in self._assignments(recipe.bits)
        ]
        return self._on_each(operation, combinations)

    # Indices and choices

    def _check_index(self, index: ClassicalValue, size: ClassicalValue, when: Bool) -> None:
        assert isinstance(size, int)
        if outside := integers.is_outside(self.logic, index, size):
            known = index if isinstance(index, int) else None
            self._faults.append(faults.out_of_range(self.logic.both(when, outside), known, size))

    def positions(self, index: ClassicalValue, size: int) -> list[tuple[Bool, int]]:
        """List the values of an index that is in range, each with its condition."""
        if isinstance(index, int):
            return [(TRUE, index)]
        bits = as_word(index)
        significant_bits = len(bits) if bits[-1] else len(bits) - 1
        candidates = range(min(size, 1 << significant_bits))
        return [(when, k) for k in candidates if (when := bitvectors.equal(self.logic, bits, word(k)))]

    def _select(self, index: ClassicalValue, options: Sequence[ClassicalValue], type_: Type) -> ClassicalValue:
        cases = [(when, options[position]) for when, position in self.positions(index, len(options))]
        return self._one_of(type_, cases or [(TRUE, options[0])])

    def choose(self, condition: Bool, then: ClassicalValue, otherwise: ClassicalValue, type_: Type) -> ClassicalValue:
        """Make the value that is `then` on the runs where the condition holds, and `otherwise` on the rest."""
        if condition == TRUE or then is otherwise or (type(then) is type(otherwise) and then == otherwise):
            return then
        if not condition:
            return otherwise
        chosen = self._one_of(type_, [(condition ^ TRUE, otherwise), (condition, then)])
        self._ranges.note_choice(chosen, then, otherwise)
        return chosen

    def _one_of(self, type_: Type, cases: Sequence[Case]) -> ClassicalValue:
        """Join cases, whose conditions exclude one another, into one value."""
        if type_.width and not any(isinstance(value, Linear | Opaque | Cases | reals.Steps) for _, value in cases):
            return from_word(bitvectors.one_of(self.logic, [(when, as_word(value)) for when, value in cases]), type_)
        merged: dict[tuple[type, ClassicalValue], Bool] = {}
        for when, value in cases:
            for inner, option in _cases_of(value):
                key = type(option), option
                merged[key] = merged.get(key, FALSE) ^ self.logic.both(when, inner)
        options = [(when, option) for (_, option), when in merged.items() if when]
        if len(options) > _MOST_CASES:
            return Opaque()
        return options[0][1] if len(options) == 1 else Cases(options)

    # Splitting values into cases

    def cases(self, values: Sequence[ClassicalValue], *, bits_too: bool = False) -> list[Combination]:
        """List every combination of the values' cases. With `bits_too`, a sum of weighted bits is split as well."""
        both = self.logic.both
        combinations: list[Combination] = [(TRUE, [])]
        for value in values:
            options = _cases_of(value)
            if bits_too:
                options = [
                    (both(outer, inner), part)
                    for outer, option in options
                    for inner, part in self._split_by_bits(option)
                ]
            if len(combinations) * len(options) > _MOST_COMBINATIONS:
                options = [(TRUE, Opaque())]
            longer = []
            for so_far, earlier in combinations:
                for case, option in options:
                    if when := both(so_far, case):
                        longer.append((when, [*earlier, option]))
            combinations = longer
        return combinations

    def _split_by_bits(self, value: ClassicalValue) -> list[Case]:
        """Give a linear sum one case for each assignment of its bits, if those are few."""
        if not isinstance(value, Linear):
            return [(TRUE, value)]
        if value.recipe:
            return [(when, self._replayed(value, ones)) for when, ones in self._assignments(value.recipe.bits)]
        if not 0 < len(value.bits) <= linear.MOST_BITS:
            return [(TRUE, value)]
        options: list[Case] = []
        for when, ones in self._assignments(value.bits):
            total = reduce(reals.add, (value.terms[bit] for bit in value.bits if bit in ones), value.constant)
            without_bits = replace(value, constant=total, terms=dict(value.parameters.items()))
            options.append((when, linear.number_if_constant(without_bits)))
        return options

    def _assignments(self, bits: Sequence[Bool]) -> list[tuple[Bool, frozenset[Bool]]]:
        """List the assignments of these functions, each as its condition and the functions that are 1 under it."""
        found = [(TRUE, frozenset([TRUE]))]
        for bit in bits:
            low = [(self.logic.both(when, bit ^ TRUE), ones) for when, ones in found]
            high = [(self.logic.both(when, bit), ones | {bit}) for when, ones in found]
            found = [(when, ones) for when, ones in low + high if when]
        return found

    def _replayed(self, value: ClassicalValue, ones: frozenset[Bool]) -> ClassicalValue:
        """Work out what the value is where just these of its bits are 1."""
        if isinstance(value, Linear):
            recipe = value.recipe
            assert recipe
            operands = [self._replayed(operand, ones) for operand in recipe.operands]
            return self.compute(recipe.name, recipe.result, recipe.source, operands, when=FALSE)
        if is_known(value):
            return value
        known = bitvectors.known(tuple(constant(bit in ones) for bit in as_word(value)))
        assert known is not None
        return known


def _comes_from_terms(value: ClassicalValue) -> bool:
    """Whether it is a sum of bits and parameters, or the error that is left where those have cancelled."""
    return isinstance(value, Linear) and bool(value.terms or value.error)


def _cases_of(value: ClassicalValue) -> list[Case]:
    return value.options if isinstance(value, Cases) else [(TRUE, value)]
