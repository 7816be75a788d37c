"""The text of `--explain`, from codes.md."""

import re
from functools import cache
from pathlib import Path


@cache
def sections() -> dict[str, str]:
    text = Path(__file__).with_name("codes.md").read_text(encoding="utf-8")
    return {section[:5]: section.strip() for section in re.split(r"^## ", text, flags=re.MULTILINE)[1:]}


def title(code: str) -> str:
    return sections()[code].partition("\n")[0].partition(": ")[2]


def description(code: str) -> str:
    """Its first paragraph, on one line."""
    return " ".join(sections()[code].split("\n\n")[1].split())


def explanation(code: str) -> str | None:
    section = sections().get(f"Q{code.upper().removeprefix('Q').zfill(4)}")
    if section is None:
        return None
    blocks = re.split(r"^```\w*\n?", section, flags=re.MULTILINE)
    return (
        "".join(re.sub(r"(?m)^(?=.)", "    ", block) if k % 2 else block for k, block in enumerate(blocks)).rstrip()
        + "\n"
    )
