"""The text of `--explain`, from codes.md."""

import re
from functools import cache
from pathlib import Path


@cache
def sections() -> dict[str, str]:
    text = Path(__file__).with_name("codes.md").read_text(encoding="utf-8")
    return {section.partition(":")[0]: section.strip() for section in re.split(r"^## ", text, flags=re.MULTILINE)[1:]}


def title(code: str) -> str:
    return sections()[code].partition("\n")[0].partition(": ")[2]


def description(code: str) -> str:
    """Return the first paragraph about a code, on one line."""
    return " ".join(sections()[code].split("\n\n")[1].split())


def explanation(code: str) -> str | None:
    section = sections().get(f"Q{code.upper().removeprefix('Q').zfill(4)}")
    if section is None:
        return None
    # Prose and fenced examples alternate. The examples lose their fences and are indented instead.
    blocks = re.split(r"^```\w*\n?", section, flags=re.MULTILINE)
    blocks[1::2] = [re.sub(r"(?m)^(?=.)", "    ", example) for example in blocks[1::2]]
    return "".join(blocks).rstrip() + "\n"
