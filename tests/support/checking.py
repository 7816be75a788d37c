"""Ways to run qtc that several test files share."""

import re

from qtc import driver, pipeline
from qtc.backends.report import assemble
from qtc.base.diagnostics import Category, Code
from qtc.base.options import Options
from qtc.base.source import Source

HEADER = 'OPENQASM 3.0;\ninclude "stdgates.inc";\n'
MARK = re.compile(r"// (refuted|unknown|unreachable|Q\d{4})$")


def checked(text, **options):
    options = Options(**options)
    with pipeline.room_to_work(options):
        return pipeline.checked(Source("test.qasm", text.encode()), options)


def report(text, **options):
    """Without the search for fixes."""
    program = checked(text, **options)
    return assemble.file_report(program, program.all_diagnostics())


def is_about_claim(diagnostic):
    return Code(diagnostic.code).category is Category.CLAIM


def expect(body, **options):
    """Every claim is proved, and there is no other error, but where a line ends in `// refuted`, `// Q0203` or so."""
    text = HEADER + body
    found = report(text, **options)
    marks = {n: mark[1] for n, line in enumerate(text.split("\n"), 1) if (mark := MARK.search(line))}
    codes = {n: mark for n, mark in marks.items() if mark.startswith("Q")}
    others = {d.range.start.line: d.code for d in found.diagnostics if d.severity != "note" and not is_about_claim(d)}
    assert others == codes
    assert found.claims or codes
    wanted = {claim.line: marks.get(claim.line, "proved") for claim in found.claims if claim.line not in codes}
    assert {claim.line: claim.verdict for claim in found.claims if claim.line not in codes} == wanted
    assert marks.keys() <= wanted.keys() | codes.keys()
    return found


def emitted(text, what, **task):
    outcome = driver.run(driver.Task("test.qasm", content=text.encode(), emit=what, **task))
    assert outcome.emitted is not None, outcome.report.diagnostics
    return outcome.emitted.decode()
