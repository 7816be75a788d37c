"""Which of the included files in a folder are checked on their own."""

import os
import re
from collections.abc import Generator, Iterable

from qtc.backends.rewrite.includes import identity, included, text_of
from qtc.cli import batch
from qtc.driver import Outcome, Task

# Other languages have `.inc` files too, and `//@` in their comments.
_DEFINITION = re.compile(rb"(?m)(?:^|[;}])[ \t]*(?:gate\s+[^\s;=]+[\s(]|def\s+[^\s(]+\s*\()|//@[ \t]*distance\b")


def with_signatures(paths: Iterable[str]) -> list[str]:
    texts = {path: text_of(path) for path in paths}
    return [path for path, text in texts.items() if b"//@" in text and _DEFINITION.search(text)]


def outcomes(tasks: list[Task], jobs: int) -> Generator[Outcome, None, None]:
    """Check the programs, and then each library whose claims have not come up yet. An includer knows best."""
    waiting = [task for task in tasks if task.is_library]
    ready = [task for task in tasks if not task.is_library]
    while ready or waiting:
        seen = {task.path for task in ready}
        for outcome in batch.outcomes(ready, jobs):
            seen.update(claim.path for claim in outcome.report.claims)
            yield outcome
        real = set(map(os.path.realpath, seen))
        waiting = [task for task in waiting if os.path.realpath(task.path) not in real]
        inner = {file for task in waiting for file in included(task.path, task.options.include)}
        # Files that include each other have no outermost one.
        ready = [task for task in waiting if identity(task.path) not in inner] or waiting[:1]
