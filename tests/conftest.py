"""Settings for every test, and the `--quick` selection."""

import gc
import os
from collections import Counter

# An internal failure should fail the test with its traceback, not turn into a diagnostic.
os.environ["QTC_TRACEBACK"] = "1"
os.environ.pop("FORCE_COLOR", None)
# The tests run in one process for each core already, and their matrices are small.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

YOUNG_OBJECTS = 200_000  # between two runs of the garbage collector
QUICK_CASES = 2  # of each test
QUICK_SEEDS = 15


def pytest_addoption(parser):
    parser.addoption("--quick", action="store_true", help="run a few cases of each test that is not marked `slow`")


def pytest_configure(config):
    if config.getoption("--quick"):
        os.environ.setdefault("QTC_SEEDS", str(QUICK_SEEDS))


def pytest_collection_finish(session):
    # A check makes many objects, and the collector would walk over all the modules and tests again and again.
    gc.freeze()
    gc.set_threshold(YOUNG_OBJECTS)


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
