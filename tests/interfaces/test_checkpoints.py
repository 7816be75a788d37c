"""The processes that keep prefixes give the answers of a fresh check, through a session of random edits."""

import asyncio
import random
import sys
from functools import partial

import pytest

from qtc.base.options import Options
from qtc.base.source import Source
from qtc.lsp import checkpoints, diagnose, hover
from qtc.lsp.checkpoints import Checkpoints, Version

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux keeps prefixes")

OPTIONS = Options()
HEAD = 'include "stdgates.inc";\ninclude "turn.inc";\nqubit[3] q;\n'
ROUND = """turn q[0];  //@ q[0] : X
cx q[0], q[1];
bit m{0} = measure q[0];
if (m{0}) {{
  x q[1];
}}
//@ q[1] : Z
for int i in [0:1] {{ x q[2]; }}
reset q[0];
"""
LINES = ["x q[1];", "t q[0];", "h q[2];", "//@ q[2] : Z", "//@ reveal", "oops;", "}", "//@ deterministic q[2]"]


def lines():
    return (HEAD + "".join(map(ROUND.format, range(24)))).splitlines()


async def caught_up(kept, source, included=None):
    """Tell the checkpoints of this text, and wait until they have made their keepers."""
    kept.update("uri", Version(source, included, lambda job: job))
    kept.catch_up("uri")
    chain = kept._chains["uri"]
    await asyncio.wait_for(chain._building, 60)
    return [keeper.length for keeper in chain.keepers]


async def diagnosed(kept, source):
    return await kept.run("uri", partial(diagnose.diagnose, source, OPTIONS), len(source.data) + 1)


@pytest.fixture
async def kept(tmp_path, monkeypatch):
    monkeypatch.setattr(checkpoints, "_PAUSE", 0)
    (tmp_path / "turn.inc").write_text("//@ Z -> X\ngate turn a { h a; }")
    kept = Checkpoints(OPTIONS)
    yield kept
    await asyncio.wait_for(kept.close(), 60)


@pytest.mark.slow
async def test_random_edits_and_hovers(kept, tmp_path):
    rng, path = random.Random(0), str(tmp_path / "a.qasm")
    lengths = await caught_up(kept, Source(path, "\n".join(lines()).encode()))
    assert len(lengths) > 3
    shown = 0
    for _ in range(12):
        text = lines()
        text.insert(rng.randrange(len(text)), rng.choice(LINES))
        del text[rng.randrange(len(text) // 2, len(text))]
        source = Source(path, "\n".join(text).encode())
        kept.update("uri", Version(source, None, lambda job: job))
        assert await diagnosed(kept, source) == diagnose.diagnose(source, OPTIONS)
        await caught_up(kept, source)
        for offset in rng.sample(range(1, len(source.data)), 3):
            job = partial(hover.hover, source, OPTIONS, offset)
            found = await kept.run("uri", job, offset)
            assert found == job()
            shown += bool(found)
    assert shown > 12


@pytest.mark.slow
async def test_the_hints_for_a_range_are_those_of_the_whole_document(kept, tmp_path):
    source = Source(str(tmp_path / "a.qasm"), "\n".join(lines()).encode())
    await caught_up(kept, source)
    whole = hover.hints(source, OPTIONS, 0, len(source.data))
    first, *inner, last = await kept.run("uri", partial(hover.hints, source, OPTIONS, 2000, 3000), 2000)
    assert len(inner) > 10
    assert inner == [hint for hint in whole if first[0] < hint[0] < last[0]]


async def test_a_prefix_that_an_else_follows_is_replaced(kept, tmp_path):
    path, start = str(tmp_path / "a.qasm"), "\n".join(lines()) + "\nif (m0) x q[2];"
    assert (await caught_up(kept, Source(path, start.encode())))[-1] == len(start)
    longer = start + "\nelse x q[1];" + "\nx q[0];" * 200
    lengths = await caught_up(kept, Source(path, longer.encode()))
    assert len(start) not in lengths
    assert lengths[-1] == len(longer)


@pytest.mark.slow
async def test_a_keeper_notices_by_itself_that_an_included_file_has_changed(kept, tmp_path):
    source = Source(str(tmp_path / "a.qasm"), "\n".join(lines()).encode())
    await caught_up(kept, source)
    assert {verdict for *_, verdict, _ in (await diagnosed(kept, source)).verdicts} == {"proved"}
    (tmp_path / "turn.inc").write_text("gate turn a { x a; }")
    found = await diagnosed(kept, source)
    assert found.verdicts[0][2] == "refuted"
    assert found == diagnose.diagnose(source, OPTIONS)
