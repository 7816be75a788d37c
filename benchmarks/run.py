"""Times qtc and its peers as whole processes, in one run, and prints a table of ratios.

usage: run.py [--repeats N] [SECTION ...]      sections: workloads, scaling, reading, distances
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
from pathlib import Path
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
    "clifford": 1.5,
    "teleport": 1,
    "comparator": 1,
    "injection_layer": 1.5,
    "injection_chain": 3,
    "t_wall": 3,
    "beyond_reach": 5,
}
TEN_TIMES = {"clifford": 50_000_000, "teleport": 100_000, "injection_chain": 100_000}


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

    def run(self) -> Cost:
        cost, status, output = timed(self.command)
        if self.verdicts is None:
            return sys.exit(f"failed: {self.command}") if status else cost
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

    def workloads(self) -> None:
        from editor import edit_latency

        jobs = [self.qtc(name) for name in IN_UNITS_OF_S]
        s, *costs = self.costs(self.peer("simulate", "clifford.stim"), *jobs)
        latency = edit_latency([*QTC, "--lsp"], self.folder, 8 * self.repeats + 1)
        for (name, target), ours in zip(IN_UNITS_OF_S.items(), costs, strict=True):
            self.row(f"`{name}`", ours, f"S: {s}" if name == "clifford" else "S", ours.seconds / s.seconds, target)
            if name == "clifford":
                self.row("`clifford`, memory", "", "S", ours.mebibytes / s.mebibytes, 1)
            if name == "beyond_reach":
                self.row("`beyond_reach`, memory", "", "1 GiB", ours.mebibytes / 1024, 1)
        self.row("An edit to 1,000 lines", f"{latency:.3f} s", "S", latency / s.seconds, 0.05)
        ours, flows, model = self.costs(
            self.qtc("surface"), self.peer("flows", "surface.stim"), self.peer("error model", "surface.stim")
        )
        self.row("`surface`", ours, f"`flow_generators()`: {flows}", ours.seconds / flows.seconds, 0.1)
        self.row("`surface`", "", f"`detector_error_model()`: {model}", ours.seconds / model.seconds)
        ours, theirs = self.costs(self.qtc("ghz"), self.peer("pyqasm", "ghz.qasm"))
        self.row("`ghz`", ours, f"pyqasm: {theirs}", ours.seconds / theirs.seconds, 1)

    def scaling(self) -> None:
        for name, size in TEN_TIMES.items():
            usual, large = self.costs(self.qtc(name), self.qtc(name, size))
            self.row(f"`{name}` × 10", large, "the usual size", large.seconds / usual.seconds, 12)
            self.row(f"`{name}` × 10, memory", "", "the usual size", large.mebibytes / usual.mebibytes, 12)

    def reading(self) -> None:
        for peer, call, gates in (("qiskit", "qiskit.qasm2.load", 1_000_000), ("openqasm3", "openqasm3.parse", 2_000)):
            ours, theirs = self.costs(self.qtc("reading", gates), self.peer(peer, f"reading-{gates}.qasm"))
            self.row(f"`reading`, {gates:,} gates", ours, f"`{call}`: {theirs}", ours.seconds / theirs.seconds)
        ours, theirs = self.costs(self.qtc("rotations"), self.peer("qiskit", "rotations.qasm"))
        self.row("`rotations`", ours, f"`qiskit.qasm2.load`: {theirs}", ours.seconds / theirs.seconds)

    def distances(self) -> None:
        import distances

        def proving(file: str, text: str) -> Job:
            (self.folder / file).write_text(text)
            return Job([*QTC, "--format", "json", str(self.folder / file)], distances.verdicts(text))

        ours, theirs = self.costs(proving("d25.stim", distances.surface(25)), self.peer("graphlike", "d25.stim"))
        title, ratio = "Distance of a surface-code circuit, d = 25", ours.seconds / theirs.seconds
        self.row(title, ours, f"`shortest_graphlike_error()`: {theirs}", ratio, 0.1)
        self.qtc("clifford")  # This writes the circuit by which S is measured.
        problems = distances.problems()
        jobs = [proving(problem.file, problem.text) for problem in problems]
        s, *costs = self.costs(self.peer("simulate", "clifford.stim"), *jobs)
        for problem, ours in zip(problems, costs, strict=True):
            self.row(problem.title, ours, "S", ours.seconds / s.seconds, problem.target)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", default=["workloads", "scaling", "reading", "distances"])
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    machine = f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}"
    print(f"{machine}, medians of {arguments.repeats}\n")
    print("| Workload | qtc | Compared with | Ratio | At most |\n|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(Path(folder), arguments.repeats)
        for section in arguments.sections:
            getattr(bench, section)()
    return int(bench.missed)


if __name__ == "__main__":
    sys.exit(main())
