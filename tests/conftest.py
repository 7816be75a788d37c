"""Settings for every test, and the `--quick` selection."""

import os
from collections import Counter

# An internal failure should fail the test with its traceback, not turn into a diagnostic.
os.environ["QTC_TRACEBACK"] = "1"
os.environ.pop("FORCE_COLOR", None)

QUICK_CASES = 2  # of each test
QUICK_SEEDS = 15


def pytest_addoption(parser):
    parser.addoption("--quick", action="store_true", help="run a few cases of each test that is not marked `slow`")


def pytest_configure(config):
    if config.getoption("--quick"):
        os.environ.setdefault("QTC_SEEDS", str(QUICK_SEEDS))


def pytest_collection_modifyitems(config, items):
    if not config.getoption("--quick"):
        return
    kept, dropped, cases = [], [], Counter()
    for item in items:
        test = item.nodeid.partition("[")[0]
        cases[test] += 1
        if cases[test] > QUICK_CASES or item.get_closest_marker("slow"):
            dropped.append(item)
        else:
            kept.append(item)
    config.hook.pytest_deselected(items=dropped)
    items[:] = kept
