"""Times qtc and its peers as whole processes, in one run, and prints a table of ratios.

usage: run.py [--repeats N] [SECTION ...]
A time counts only if qtc's verdicts are right. The exit status is 1 if a target is missed.
"""

import argparse
import json
import multiprocessing
import os
import platform
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

QTC = [sys.executable, "-m", "qtc"]
PEERS = {
    "simulate": "import stim; stim.TableauSimulator().do(stim.Circuit.from_file(path))",
    "flows": "import stim; stim.Circuit.from_file(path).flow_generators()",
    "error model": "import stim; stim.Circuit.from_file(path).detector_error_model()",
    "graphlike": "import stim; stim.Circuit.from_file(path).shortest_graphlike_error()",
    "pyqasm": "import pyqasm; pyqasm.load(path).validate()",
    "qiskit": "import qiskit.qasm2; qiskit.qasm2.load(path)",
    "openqasm3": "import openqasm3; openqasm3.parse(open(path).read(), ignore_version=True)",
}
IN_UNITS_OF_S = {
    "clifford": 0.6,
    "teleport": 1,
    "comparator": 1,
    "injection_layer": 1.5,
    "injection_chain": 0.5,
    "detection": 2,
    "t_wall": 3,
    "beyond_reach": 5,
}
AGAINST_ONE_SHOT = {("teleport", 100_000): 1.5, ("surface", 51): 1.5}
# Each workload is run at this size, and at ten times this size.
SCALED = {"clifford": 5_000_000, "teleport": 100_000, "injection_chain": 100_000, "rotations": 100_000}


class Cost(NamedTuple):
    seconds: float
    mebibytes: float

    def __str__(self) -> str:
        return f"{self.seconds:.2f} s, {self.mebibytes:,.0f} MiB"


def write(name: str, sizes: tuple[int, ...], stem: Path) -> list[set[str]]:
    import workloads

    workload = getattr(workloads, name)(*sizes)
    stem.with_suffix(".qasm").write_text(workload.qasm)
    stem.with_suffix(".stim").write_text(workload.stim)
    return workload.verdicts


def timed(command: list[str]) -> tuple[Cost, int, bytes]:
    with tempfile.TemporaryFile() as output:
        start = time.perf_counter()
        process = subprocess.Popen(command, stdout=output)
        _, status, usage = os.wait4(process.pid, 0)
        seconds, process.returncode = time.perf_counter() - start, os.waitstatus_to_exitcode(status)
        output.seek(0)
        return (
            Cost(seconds, usage.ru_maxrss / (1 << 20 if sys.platform == "darwin" else 1 << 10)),
            process.returncode,
            output.read(),
        )


class Job(NamedTuple):
    command: list[str]
    verdicts: list[set[str]] | None = None  # for qtc
    statuses: tuple[int, ...] = (0,)  # that a command without verdicts may end with

    def run(self) -> Cost:
        cost, status, output = timed(self.command)
        if self.verdicts is None:
            return sys.exit(f"failed: {self.command}") if status not in self.statuses else cost
        report = json.loads(output)["files"][0]
        verdicts = [claim["verdict"] for claim in report["claims"]]
        faults = [d["message"] for d in report["diagnostics"] if not d["code"].startswith("Q03")]
        if faults or len(verdicts) != len(self.verdicts) or not all(map(set.__contains__, self.verdicts, verdicts)):
            sys.exit(f"{self.command[-1]}: wrong verdicts {verdicts} {faults}")
        return cost


class Bench:
    def __init__(self, folder: Path, repeats: int) -> None:
        self.folder = folder
        self.repeats = repeats
        self.missed = False
        self.written: dict[str, Job] = {}

    def qtc(self, name: str, *sizes: int) -> Job:
        stem = self.folder / "-".join([name, *map(str, sizes)])
        if stem.name not in self.written:
            # In a process of its own: a child's peak memory starts from that of its parent.
            with multiprocessing.get_context("spawn").Pool(1) as pool:
                verdicts = pool.apply(write, (name, sizes, stem))
            self.written[stem.name] = Job([*QTC, "--format", "json", f"{stem}.qasm"], verdicts)
        return self.written[stem.name]

    def on_text(self, file: str, text: str, verdicts: list[set[str]]) -> Job:
        (self.folder / file).write_text(text)
        return Job([*QTC, "--format", "json", str(self.folder / file)], verdicts)

    def unit(self) -> Job:
        """The job whose time is S."""
        self.qtc("clifford")
        return self.peer("simulate", "clifford.stim")

    def peer(self, name: str, file: str) -> Job:
        return Job([sys.executable, "-c", f"path = {str(self.folder / file)!r}; {PEERS[name]}"])

    def costs(self, *jobs: Job) -> list[Cost]:
        """Medians. The jobs take turns, so that a slow spell of the machine falls on all of them."""
        rounds = [[job.run() for job in jobs] for _ in range(self.repeats)]
        return [Cost(*map(statistics.median, zip(*runs, strict=True))) for runs in zip(*rounds, strict=True)]

    def row(self, title: str, ours: object, peer: str, ratio: float, target: float | None = None) -> None:
        verdict = "" if target is None else f"{target:g}{'' if ratio <= target else ' MISSED'}"
        self.missed |= "MISSED" in verdict
        print(f"| {title} | {ours} | {peer} | {ratio:.3g} | {verdict} |", flush=True)

    def in_units_of_s(self, rows: list[tuple[str, Job, float | None]]) -> None:
        s, *costs = self.costs(self.unit(), *(job for _, job, _ in rows))
        for (title, _, target), ours in zip(rows, costs, strict=True):
            self.row(title, ours, "S", ours.seconds / s.seconds, target)

    def problems(self, module: ModuleType) -> None:
        """Time the `problems()` of a module, whose `verdicts(text)` says what each must give."""
        rows = [(p.title, self.on_text(p.file, p.text, module.verdicts(p.text)), p.target) for p in module.problems()]
        self.in_units_of_s(rows)

    def workloads(self) -> None:
        import editor

        jobs = [self.qtc(name) for name in IN_UNITS_OF_S]
        s, *costs = self.costs(self.unit(), *jobs)
        for (name, target), ours in zip(IN_UNITS_OF_S.items(), costs, strict=True):
            self.row(f"`{name}`", ours, f"S: {s}" if name == "clifford" else "S", ours.seconds / s.seconds, target)
            if name == "clifford":
                self.row("`clifford`, memory", "", "S", ours.mebibytes / s.mebibytes, 1)
            if name == "beyond_reach":
                self.row("`beyond_reach`, memory", "", "1 GiB", ours.mebibytes / 1024, 1)
        for title, latency, target in editor.rows([*QTC, "--lsp"], self.folder, 8 * self.repeats + 1):
            self.row(title, f"{latency:.3f} s", "S", latency / s.seconds, target)
        ours, flows, model = self.costs(
            self.qtc("surface"), self.peer("flows", "surface.stim"), self.peer("error model", "surface.stim")
        )
        self.row("`surface`", ours, f"`flow_generators()`: {flows}", ours.seconds / flows.seconds, 0.1)
        self.row("`surface`", "", f"`detector_error_model()`: {model}", ours.seconds / model.seconds)
        ours, theirs = self.costs(self.qtc("ghz"), self.peer("pyqasm", "ghz.qasm"))
        self.row("`ghz`", ours, f"pyqasm: {theirs}", ours.seconds / theirs.seconds, 1)

    def shots(self) -> None:
        for (name, size), target in AGAINST_ONE_SHOT.items():
            ours, theirs = self.costs(self.qtc(name, size), self.peer("simulate", f"{name}-{size}.stim"))
            self.row(f"`{name}={size}`", ours, f"one shot in Stim: {theirs}", ours.seconds / theirs.seconds, target)

    def scaling(self) -> None:
        for name, size in SCALED.items():
            small, large = self.costs(self.qtc(name, size), self.qtc(name, 10 * size))
            title = f"`{name}={10 * size}`"
            self.row(title, large, f"`{name}={size}`: {small}", large.seconds / small.seconds, 12)
            self.row(f"{title}, memory", "", f"`{name}={size}`", large.mebibytes / small.mebibytes, 12)

    def reading(self) -> None:
        for peer, call, gates in (("qiskit", "qiskit.qasm2.load", 1_000_000), ("openqasm3", "openqasm3.parse", 2_000)):
            ours, theirs = self.costs(self.qtc("reading", gates), self.peer(peer, f"reading-{gates}.qasm"))
            self.row(f"`reading`, {gates:,} gates", ours, f"`{call}`: {theirs}", ours.seconds / theirs.seconds)
        ours, theirs = self.costs(self.qtc("rotations"), self.peer("qiskit", "rotations.qasm"))
        self.row("`rotations`", ours, f"`qiskit.qasm2.load`: {theirs}", ours.seconds / theirs.seconds, 1)

    def distances(self) -> None:
        import distances

        text = distances.surface(25)
        job = self.on_text("d25.stim", text, distances.verdicts(text))
        ours, theirs = self.costs(job, self.peer("graphlike", "d25.stim"))
        title, ratio = "Distance of a surface-code circuit, d = 25", ours.seconds / theirs.seconds
        self.row(title, ours, f"`shortest_graphlike_error()`: {theirs}", ratio, 0.1)
        self.problems(distances)

    def gadgets(self) -> None:
        import gadgets

        self.problems(gadgets)

    def probabilities(self) -> None:
        import probabilities

        rows = []
        for number, (title, make) in enumerate(probabilities.WORKLOADS.items()):
            text = make()
            job = self.on_text(f"probability-{number}.qasm", text, [{"proved"}] * text.count("//@ probability"))
            rows.append((title, job, None))
        self.in_units_of_s(rows)

    def rewriting(self) -> None:
        import rewriting

        for name, sizes in rewriting.WORKLOADS:
            plain = self.qtc(name, *sizes)
            path, output = plain.command[-1], str(self.folder / "rewritten.qasm")
            command = [*QTC, "--format", "json", "-o", output]
            jobs = [Job([*command, *flags, path], plain.verdicts) for flags in rewriting.FLAGS.values()]
            check, *costs = self.costs(plain, *jobs)
            for flags, ours in zip(rewriting.FLAGS, costs, strict=True):
                title, ratio = f"`{flags}` on `{Path(path).stem}`", ours.seconds / check.seconds
                self.row(title, ours, f"its check: {check}", ratio, rewriting.allowed(check.seconds))
        for name in rewriting.WITH_BROKEN_TWINS:
            sound, broken = ([*QTC, "--format", "json", str(path)] for path in rewriting.twins(name))
            check, ours = self.costs(Job(sound), Job(broken, statuses=(1,)))
            title, ratio = f"Refuting `{name}.broken`, with its fix", ours.seconds / check.seconds
            self.row(title, ours, f"its sound twin: {check}", ratio, rewriting.allowed(check.seconds))

    def arithmetic(self) -> None:
        """It prints a table of its own, so it comes last."""
        import arithmetic

        print()
        self.missed |= bool(arithmetic.main())

    def equivalence(self) -> None:
        """It prints a table of its own too."""
        import equivalence

        print()
        self.missed |= bool(equivalence.main([]))


# To add a section, list here a function that takes the Bench and prints its rows.
SECTIONS: dict[str, Callable[[Bench], None]] = {
    "workloads": Bench.workloads,
    "shots": Bench.shots,
    "scaling": Bench.scaling,
    "reading": Bench.reading,
    "distances": Bench.distances,
    "gadgets": Bench.gadgets,
    "probabilities": Bench.probabilities,
    "rewriting": Bench.rewriting,
    "arithmetic": Bench.arithmetic,
    "equivalence": Bench.equivalence,
}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", default=list(SECTIONS), help=", ".join(SECTIONS))
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    if unknown := [section for section in arguments.sections if section not in SECTIONS]:
        parser.error(f"there is no section {unknown[0]}")
    machine = f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}"
    print(f"{machine}, medians of {arguments.repeats}\n")
    print("| Workload | qtc | Compared with | Ratio | At most |\n|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(Path(folder), arguments.repeats)
        for section in arguments.sections:
            SECTIONS[section](bench)
    return int(bench.missed)


if __name__ == "__main__":
    sys.exit(main())
