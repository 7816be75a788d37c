"""qtc proves or refutes the Gottesman types that the comments of an OpenQASM program state."""

import importlib
from typing import TYPE_CHECKING

from qtc.version import VERSION as __version__

if TYPE_CHECKING:
    from qtc.api import check, equivalent, state_claim
    from qtc.backends.report.model import Claim, Diagnostic, FileReport
    from qtc.backends.report.report import Report

__all__ = ["Claim", "Diagnostic", "FileReport", "Report", "__version__", "check", "equivalent", "state_claim"]

_HOMES = {
    "Claim": "qtc.backends.report.model",
    "Diagnostic": "qtc.backends.report.model",
    "FileReport": "qtc.backends.report.model",
    "Report": "qtc.backends.report.report",
    "check": "qtc.api",
    "equivalent": "qtc.api",
    "state_claim": "qtc.api",
}


def __getattr__(name: str) -> object:
    # Names are imported on first use, so that `qtc --help` does not wait for the parser.
    if name not in _HOMES:
        raise AttributeError(f"module 'qtc' has no attribute {name!r}")
    return getattr(importlib.import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
