"""The diagnostic for a check that could not finish."""

from qtc.base.diagnostics import Code, Diagnostic, Problem
from qtc.base.source import Span
from qtc.typing.effort import Exhausted

NOWHERE = Span(0, 0)
REFUSALS = (Problem, Exhausted, MemoryError, RecursionError)


def refusal(error: BaseException) -> Diagnostic:
    """Describe an error whose class is one of REFUSALS."""
    if isinstance(error, Problem):
        return error.diagnostic
    if isinstance(error, Exhausted):
        return Diagnostic(Code.LIMIT, "qtc ran out of steps", NOWHERE, help="raise it with --max-steps")
    if isinstance(error, MemoryError):
        return Diagnostic(Code.LIMIT, "qtc ran out of memory", NOWHERE, help="try a lower --budget")
    return Diagnostic(
        Code.LIMIT, "something here is nested past the limit", NOWHERE, help="raise it with --max-nesting"
    )


def internal(reason: str, evidence: str) -> Diagnostic:
    message = "qtc failed on this file, so nothing in it is checked"
    advice = f"this is a fault of qtc, not of the file; please report it, with {evidence}"
    return Diagnostic(Code.INTERNAL, message, NOWHERE, notes=(reason,), help=advice)


def death(status: int | None) -> Diagnostic:
    """Describe the end of the process that checked a file. A negative status is the signal that ended it."""
    how = f"was killed by signal {-status}" if status and status < 0 else f"ended with status {status}"
    message = f"the process that checked this file {how}, so nothing in it is checked"
    advice = "if memory ran out, try a lower -j or --budget; otherwise this is a fault of qtc, so please report it"
    return Diagnostic(Code.INTERNAL, message, NOWHERE, help=advice)
