"""The report on all the files of one command, which is also what the Python API returns."""

import io
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field

from qtc.backends.report import terminal
from qtc.backends.report.model import Claim, Diagnostic, FileReport, JsonObject
from qtc.base.diagnostics import Category, Code, counted

FORMAT_VERSION = 1

_NOT_CHECKED = "not checked"
_ABOUT_CLAIMS = {code for code in Code if code.category is Category.CLAIM}


@dataclass(frozen=True, repr=False)
class Report:
    files: tuple[FileReport, ...]
    _diagrams: Callable[[], str] | None = field(default=None, compare=False)  # gives HTML for a notebook

    @property
    def claims(self) -> list[Claim]:
        return [claim for file in self.files for claim in file.claims]

    @property
    def diagnostics(self) -> list[Diagnostic]:
        return [diagnostic for file in self.files for diagnostic in file._unrepeated]

    @property
    def ok(self) -> bool:
        """This is true if there is no error."""
        return all(diagnostic.severity != "error" for diagnostic in self.diagnostics)

    @property
    def summary(self) -> str:
        """This is the last line of the text format: the claims by verdict, then the errors and warnings."""
        where = "" if len(self.files) == 1 else f" in {counted(len(self.files), 'file')}"
        severities = Counter(found.severity for found in self.diagnostics)
        problems = ", ".join(counted(severities[kind], kind) for kind in ("error", "warning") if severities[kind])
        if self.claims:
            verdicts = self._verdict_counts()
            counts = [f"{counted(verdicts['proved'], 'claim')} proved{where}"]
            for verdict in ("refuted", "unknown", "unreachable", _NOT_CHECKED):
                if verdicts[verdict]:
                    counts.append(f"{verdicts[verdict]:,} {verdict}")
            parts = [", ".join(counts), problems]
        elif self.ok:
            parts = [f"no claims to check{where}", problems]
            if not any(file.path.lower().endswith(".stim") for file in self.files):
                parts.append("`qtc --emit qasm` adds the inferred types as comments")
        else:
            parts = [problems]
        return "; ".join(part for part in parts if part)

    def _verdict_counts(self) -> Counter[str]:
        verdicts = Counter[str](claim.verdict for claim in self.claims)
        if any(found.severity == "error" and found.code not in _ABOUT_CLAIMS for found in self.diagnostics):
            # A claim that an error kept from being checked is unknown, but has no diagnostic of its own.
            reported = sum(found.code == Code.UNKNOWN for file in self.files for found in file.diagnostics)
            undecided = min(reported, verdicts["unknown"])
            verdicts[_NOT_CHECKED] = verdicts["unknown"] - undecided
            verdicts["unknown"] = undecided
        return verdicts

    def _text(self) -> list[terminal.Line]:
        lines = [line for file in self.files for line in terminal.diagnostics(file)]
        return lines + terminal.summary(self.summary, ok=self.ok)

    def to_dict(self) -> JsonObject:
        return {"version": FORMAT_VERSION, "files": [file.to_dict() for file in self.files]}

    def to_json(self) -> str:
        import json

        return json.dumps(self.to_dict(), indent=1)

    def __bool__(self) -> bool:
        # So that `assert qtc.check(...)` cannot pass by mistake.
        return self.ok

    def __str__(self) -> str:
        return terminal.plain(self._text()).rstrip("\n")

    __repr__ = __str__

    def __rich__(self) -> object:
        return terminal.styled(self._text())

    def _repr_html_(self) -> str:
        from rich.console import Console

        console = Console(file=io.StringIO(), record=True, soft_wrap=True, force_jupyter=False)
        console.print(self)
        text = console.export_html(inline_styles=True, code_format="<pre>{code}</pre>")
        return text + self._diagrams() if self._diagrams else text
