"""Programs with a tempting wrong reading, under which a false claim would be proved."""

import pytest
from checking import HEADER, report


def outcome(text, **options):
    found = report(text, **options)
    return [claim.verdict for claim in found.claims], {d.code for d in found.diagnostics if d.severity == "error"}


@pytest.mark.parametrize("comment", ["q : Z", "assume true", "discard q"])
@pytest.mark.parametrize("layout", ["//@ type Clean = Z\n//@ {}\n", "//@ {}\ngate g a {{ x a; }}\n"])
def test_a_second_include_skips_no_comment(comment, layout, tmp_path):
    (tmp_path / "lib.inc").write_text(layout.format(comment))
    text = HEADER + 'qubit q;\ninclude "lib.inc";\ninclude "lib.inc";\n'
    assert "Q0004" in outcome(text, include=(str(tmp_path),))[1]
