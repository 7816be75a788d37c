"""qtc proves or refutes the Gottesman types that the comments of an OpenQASM program state."""

import importlib
from typing import TYPE_CHECKING, Any

from qtc.version import VERSION as __version__

if TYPE_CHECKING:
    from qtc.api import check
    from qtc.backends.report.model import Claim, Diagnostic, FileReport, Report

__all__ = ["Claim", "Diagnostic", "FileReport", "Report", "__version__", "check"]


def __getattr__(name: str) -> Any:
    # On first use, so that `qtc --help` does not wait for the parser.
    if name not in __all__:
        raise AttributeError(f"module 'qtc' has no attribute {name!r}")
    return getattr(importlib.import_module("qtc.api" if name == "check" else "qtc.backends.report.model"), name)


def __dir__() -> list[str]:
    return __all__
