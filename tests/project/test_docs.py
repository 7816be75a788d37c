"""Every example in the manual runs, and shows what qtc prints. QTC_UPDATE_DOCS=1 rewrites the outputs.

A page is run from top to bottom in a folder of its own. A `qasm` block that starts with `// name.qasm` is saved under
that name, and any other must check cleanly. A `console` block holds commands and their output. The `python` blocks
share their names, and the tests that they define are called.
"""

import contextlib
import dataclasses
import io
import os
import re
import shlex
import shutil
from pathlib import Path

import pytest
from rich.console import Console
from rich.terminal_theme import MONOKAI

import qtc
from qtc.backends.report import explanations
from qtc.base.diagnostics import Code
from qtc.base.options import Options, flag
from qtc.cli import command

ROOT = Path(__file__).parents[2]
DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(DOCS.glob("*.md"))]
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
# Rich's own template loads a font from the network.
PICTURE = """<svg viewBox="0 0 {terminal_width} {terminal_height}" width="{terminal_width}" \
xml:space="preserve" xmlns="http://www.w3.org/2000/svg">
<style>
.{unique_id}-matrix {{ font-family: monospace; font-size: {char_height}px; }}
{styles}
</style>
<defs>{lines}</defs>
<rect width="100%" height="100%" rx="8" fill="#0c0c0c"/>
<g class="{unique_id}-matrix" transform="translate(12, 8)">{matrix}</g>
</svg>
"""


def each(pages):
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.name)


def assert_recorded(path, text):
    if os.environ.get("QTC_UPDATE_DOCS") == "1":
        path.write_text(text, "utf-8", newline="\n")
    assert text == path.read_text("utf-8")


def output_of(line):
    program, *words = shlex.split(line)
    if program == "cat":
        return Path(*words).read_text("utf-8")
    assert program == "qtc"
    both = io.TextIOWrapper(io.BytesIO(), "utf-8", newline="\n", write_through=True)
    with contextlib.redirect_stdout(both), contextlib.redirect_stderr(both):
        command.run(words)
    return both.buffer.getvalue().decode()


def performed(language, text, names):
    """The block as it should stand."""
    if language == "console":
        return "".join(f"$ {line}\n{output_of(line)}" for line in re.findall(r"^\$ (.*)", text, re.MULTILINE))
    if language in ("qasm", "stim") and (name := re.match(r"(?://|#) (\w+\.(?:qasm|stim))\n", text)):
        Path(name[1]).write_text(text, "utf-8")
    elif language == "qasm":
        assert [found.message for found in qtc.check(text).diagnostics if found.severity != "note"] == []
    elif language == "python":
        exec(text, names)
        for test in re.findall(r"^def (test_\w+)", text, re.MULTILINE):
            names[test]()
    return text


@pytest.fixture(autouse=True)
def no_colour(monkeypatch):
    monkeypatch.setenv("NO_COLOR", "1")


@each([page for page in PAGES if BLOCK.search(page.read_text("utf-8"))])
def test_the_examples_do_what_the_page_shows(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "corpus", tmp_path / "corpus")
    monkeypatch.chdir(tmp_path)
    names = {}
    text = BLOCK.sub(lambda b: f"```{b[1]}\n{performed(b[1], b[2], names)}```", page.read_text("utf-8"))
    assert_recorded(page, text)


def test_the_picture_is_the_error_of_the_program_in_the_readme(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("NO_COLOR")
    performed(*BLOCK.search(PAGES[0].read_text("utf-8")).groups(), {})
    report = qtc.check("teleport.qasm")
    assert not report.ok
    console = Console(file=io.StringIO(), record=True, width=84)
    console.print("$ qtc teleport.qasm", highlight=False)
    console.print(report)
    console.print()
    assert_recorded(DOCS / "diagnostic.svg", console.export_svg(theme=MONOKAI, code_format=PICTURE, unique_id="qtc"))


@each(PAGES)
def test_links_lead_somewhere(page):
    prose = re.sub(r"`[^`]*`", "", BLOCK.sub("", page.read_text("utf-8")))
    for path, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


def test_the_readme_lists_every_page():
    assert all(f"](docs/{page.name})" in PAGES[0].read_text("utf-8") for page in PAGES[2:])


def test_every_code_is_listed_with_its_title():
    rows = re.findall(r"^\| (Q\d{4}) \| (.*) \|$", (DOCS / "diagnostics.md").read_text("utf-8"), re.MULTILINE)
    assert rows == [(code, explanations.title(code)) for code in sorted(Code)]


def test_every_flag_is_described_and_every_limit_has_its_default():
    manual = (DOCS / "command-line.md").read_text("utf-8") + (DOCS / "openqasm.md").read_text("utf-8")
    assert [
        name for name in re.findall(r"(?m)^  (-[\w-]+)", command.parser().format_help()) if f"`{name}" not in manual
    ] == []
    for option in dataclasses.fields(Options):
        if type(option.default) is int:
            assert f"| `{flag(option.name)}` | {option.default:,} |" in manual


def test_the_table_of_the_papers_names_files_that_exist():
    paths = re.findall(r"`([\w/.]+\.(?:py|c|qasm))`", (DOCS / "papers.md").read_text("utf-8"))
    assert paths
    assert [p for p in paths if not (ROOT / ("corpus" if p.endswith(".qasm") else "src/qtc") / p).exists()] == []
