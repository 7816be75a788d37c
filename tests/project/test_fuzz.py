"""A short run of the fuzzer. For a long one, run fuzz.py or sanitize.sh."""

import fuzz
import pytest

import qtc
from qtc.base.diagnostics import Category, Code

MALFORMED = (Category.CHECK, Category.PROGRAM, Category.COMMENT)


@pytest.mark.parametrize("text", fuzz.PROGRAMS, ids=range(len(fuzz.PROGRAMS)))
def test_seeds_are_valid_programs(text):
    assert [d.message for d in qtc.check(text).diagnostics if Code(d.code).category in MALFORMED] == []


@pytest.mark.parametrize("target", fuzz.TARGETS)
def test_no_mutant_breaks_qtc(target):
    assert list(fuzz.failures(target, seed=0, count=120)) == []
