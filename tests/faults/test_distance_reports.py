"""How the bounds that `--distance` finds reach the JSON, the text and whoever shows progress."""

import jsonschema
import pytest
import stim
from schemas import SCHEMA, closed

import qtc
from qtc.base.distances import Distance, watched_by


@pytest.fixture
def colour_code(tmp_path):
    """Its last line claims less than its distance, which is 5."""
    circuit = stim.Circuit.generated("color_code:memory_xyz", distance=9, rounds=3, after_clifford_depolarization=0.001)
    path = tmp_path / "colour.stim"
    path.write_text(f"{circuit}\n#@ distance >= 2\n", encoding="utf-8")
    return path


def test_both_bounds_are_in_the_json_and_the_text(colour_code):
    report = qtc.check(colour_code, distance=True)
    jsonschema.validate(report.to_dict(), closed(SCHEMA))
    claim = report.to_dict()["files"][0]["claims"][-1]
    assert claim["distance"] == {"at_least": 5, "at_most": 5}
    assert f"{colour_code}:{claim['line']}: distance 5\n" in str(report)


def test_no_distance_is_reported_unless_it_is_asked_for(colour_code):
    assert all("distance" not in claim for claim in qtc.check(colour_code).to_dict()["files"][0]["claims"])


def test_a_search_that_runs_out_reports_what_it_proved(colour_code):
    report = qtc.check(colour_code, distance=True, max_steps=1)
    jsonschema.validate(report.to_dict(), closed(SCHEMA))
    distance = report.claims[-1].distance
    assert distance.at_least < 5
    assert distance.at_most is None or distance.at_most >= 5


@pytest.mark.parametrize(
    "text",
    [
        "X_ERROR(0.1) 0\nM 0\nDETECTOR rec[-1]\nOBSERVABLE_INCLUDE(0) rec[-1]\n",
        "qubit p; qubit q;\n//@ faults 1\nreset p;\n//@ q : Z\n",
    ],
)
def test_a_claim_that_never_fails_says_so(text):
    report = qtc.check(text, distance=True)
    jsonschema.validate(report.to_dict(), closed(SCHEMA))
    assert ":4: no set of faults causes a failure\n" in str(report)
    assert "at least" not in str(report)


def test_a_watcher_sees_the_bounds_close(colour_code):
    seen = []
    with watched_by(seen.append):
        qtc.check(colour_code, distance=True)
    assert {distance.at_least for distance in seen} >= {2, 3, 4, 5}
    assert seen[-1] == Distance(5, 5)


@pytest.mark.parametrize(
    ("distance", "text"),
    [
        (Distance(3), "distance at least 3"),
        (Distance(3, 5), "distance at least 3 and at most 5"),
        (Distance(5, 5), "distance 5"),
    ],
)
def test_bounds_are_put_into_words(distance, text):
    assert str(distance) == text
