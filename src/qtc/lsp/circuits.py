"""What the editor shows over a Stim file."""

from qtc import pipeline
from qtc.backends.report.locator import Locator
from qtc.base.options import Options
from qtc.base.source import Source
from qtc.lsp.hover import Hover


def hover(source: Source, options: Options, offset: int) -> Hover | None:
    """Give the verdict on the claim under the cursor."""
    with pipeline.room_to_work(options):
        checked = pipeline.checked_circuit(source, options)
    for claim, finding in checked.findings.items():
        if claim.span.start <= offset <= claim.span.end:
            _, place = Locator(checked.sources).place(claim.span)
            return Hover(place, [(f"This claim is {finding.verdict}", [source.text(claim.span)])])
    return None
