"""Questions about a path: their answers against brute force, and their cost on the meter."""

import random

import pytest
from puzzles import pigeons

from qtc.typing.boolean import bdd
from qtc.typing.boolean.functions import TRUE, Logic, Path, parity
from qtc.typing.boolean.sat import Undecided, feasible_keys, possible, related, solve
from qtc.typing.boolean.trials import trials
from qtc.typing.effort import Exhausted, Meter


@pytest.mark.parametrize("seed", range(40))
def test_answers_match_brute_force_while_paths_grow_and_alternate(seed):
    draw, logic = random.Random(seed), Logic(1000)
    variables = [logic.fresh() for _ in range(12)]
    columns, full = trials([min(variable) for variable in variables])

    def function():
        start = draw.randrange(len(variables) - 2)
        a, b, c = (parity(draw.sample(variables[start : start + 3], draw.randint(1, 2))) for _ in range(3))
        return draw.choice([a, logic.both(a, b), logic.either(a, b), logic.both(a, b) ^ c]) ^ draw.choice([TRUE, a ^ a])

    def table(function):
        return logic.simulate([function], columns.__getitem__, full)[0]

    paths = [(Path(), full), (Path(), full)]
    for _ in range(150):
        path, allowed = draw.choice([paths[-1], draw.choice(paths)])
        fact, other = function(), function()
        assert possible(logic, path, fact) == bool(allowed & table(fact))
        sides = [(~table(selector), table(selector)) for selector in (fact, other)]
        expected = [bool(allowed & sides[0][key & 1] & sides[1][key >> 1]) for key in range(4)]
        assert feasible_keys(logic, path, [fact, other], [0, 1, 2, 3]) == expected
        if allowed & table(other):
            paths.append((path.given(other), allowed & table(other)))


def test_a_question_is_related_to_what_a_chain_of_variables_connects():
    logic = Logic(1000)
    a, b, c, d, e = (logic.fresh() for _ in range(5))
    apart = Path().given(a ^ b).given(e).given(logic.either(c, d))
    joined = apart.given(logic.either(b, c))
    assert related(logic, joined, [a]) == [a ^ b, logic.either(c, d), logic.either(b, c)]
    assert related(logic, apart, [a]) == [a ^ b]


@pytest.mark.parametrize("is_chained", [False, True])
def test_the_work_of_a_round_does_not_grow_with_the_path(is_chained):
    logic, path, spent = Logic(1000), Path(), []
    errors = [logic.fresh()]
    for _ in range(400):
        before = logic.meter.spent
        errors = [errors[-1] if is_chained else logic.fresh(), logic.fresh(), logic.fresh()]
        path = path.given(logic.at_most(1, errors))
        for syndrome in (errors[0] ^ errors[1], errors[1] ^ errors[2]):
            assert possible(logic, path, syndrome ^ TRUE)
            path = path.given(syndrome ^ TRUE)
        assert is_chained or not possible(logic, path, errors[0])
        spent.append(logic.meter.spent - before)
    assert max(spent[200:]) <= max(spent[:10])


def test_the_meter_stops_a_search_soon_after_its_allowance(monkeypatch):
    monkeypatch.setattr(bdd, "_MOST_VARIABLES", 0)
    logic = Logic(10**9, Meter(400_000))
    with pytest.raises(Exhausted):
        solve(logic, pigeons(logic, 14))
    assert logic.meter.spent < 2_000_000


def test_a_search_in_stretches_ends_or_keeps_to_its_conflicts(monkeypatch):
    monkeypatch.setattr(bdd, "_MOST_VARIABLES", 0)
    patient, hasty = Logic(10**6), Logic(600)
    assert solve(patient, pigeons(patient, 7)) is None
    with pytest.raises(Undecided):
        solve(hasty, pigeons(hasty, 10))
