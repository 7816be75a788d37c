import os

# An internal failure should fail the test with its traceback, not turn into a diagnostic.
os.environ["QTC_TRACEBACK"] = "1"
os.environ.pop("FORCE_COLOR", None)
