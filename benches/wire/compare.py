"""Runs piperig beside a bare libmodbus loop and a pymodbus script. See docs/performance.md."""

import argparse
import cmath
import math
import os
import re
import sqlite3
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

HERE = Path(__file__).resolve().parent
RP5 = (HERE.parents[1] / "config" / "rig.toml").read_text()
SERIAL = 'port = "/dev/ttyS0"\nbaud = 115200\nframing = "8E1"'
PROGRAMME = """
mount = "support-ring"
specimen = { id = "B-1" }
step = [
  { kind = "ramp", force = "300 kN", time = "1 s" },
  { kind = "cycle", force = { min = "200 kN", max = "400 kN" }, period = "2 s", cycles = 100000 },
]
"""
WARM_UP_S = 3.0
PERIOD_S = 0.02

Command = Sequence[str | Path]


@dataclass
class Result:
    """One client, as its PLC and the kernel saw it."""

    arrivals: list[float]
    silences: list[float]
    cpu_s: float
    peak_mb: float

    @property
    def rate(self) -> float:
        return (len(self.arrivals) - 1) / (self.arrivals[-1] - self.arrivals[0])

    @property
    def cpu_us(self) -> float:
        return 1e6 * self.cpu_s / len(self.arrivals)

    def cut_short(self, baud: int) -> int:
        legal = 1.75e-3 if baud > 19200 else 3.5 * 11 / baud
        return sum(silence < round(legal, 6) for silence in self.silences)

    def off_schedule_ms(self) -> float:
        """The 99th percentile of the distance from a fixed grid. A skipped poll counts in full."""
        turn = sum(cmath.exp(2j * math.pi * time / PERIOD_S) for time in self.arrivals)
        phase = cmath.phase(turn) / (2 * math.pi) * PERIOD_S
        errors = [math.remainder(time - phase, PERIOD_S) for time in self.arrivals]
        usual = statistics.median(errors)
        slots = round((self.arrivals[-1] - self.arrivals[0]) / PERIOD_S) + 1
        distances = [abs(error - usual) for error in errors] + [PERIOD_S] * (slots - len(errors))
        return 1e3 * statistics.quantiles(distances, n=100)[98]


@contextmanager
def running(command: Command) -> Iterator[subprocess.Popen[str]]:
    """Ends the process, gently, when the block ends."""
    pipe, null = subprocess.PIPE, subprocess.DEVNULL
    with subprocess.Popen(command, stdin=null, stdout=pipe, stderr=null, text=True) as process:
        try:
            yield process
        finally:
            process.terminate()
            process.communicate()


def cpu_seconds(pid: int) -> float:
    threads = Path(f"/proc/{pid}/task").glob("*/schedstat")
    return sum(int(thread.read_text().split()[0]) for thread in threads) / 1e9


def peak_megabytes(pid: int) -> float:
    status = Path(f"/proc/{pid}/status").read_text()
    return int(re.findall(r"VmHWM:\s+(\d+)", status)[0]) * 1024 / 1e6


class Bench:
    def __init__(self, piperig: Path, folder: Path, seconds: float) -> None:
        self.binary, self.folder, self.seconds = piperig, folder, seconds
        self.data = folder
        self.missed: list[str] = []
        (folder / "test.toml").write_text(PROGRAMME)
        for name, libraries in [("plc", []), ("loop", ["-lmodbus"])]:
            source = HERE / f"{name}.c"
            subprocess.run(["cc", "-O2", "-o", folder / name, source, *libraries], check=True)

    def fresh(self) -> Path:
        return Path(tempfile.mkdtemp(dir=self.folder))

    def piperig(self, line: str, poll: str, channels: str = "") -> Command:
        rig = RP5.replace(SERIAL, line).replace('"20 ms"', f'"{poll}"')
        (self.data / "rig.toml").write_text(rig.replace("[flags]", f"{channels}\n[flags]"))
        places: Command = ["--config", self.data / "rig.toml", "--data", self.data]
        return [self.binary, "run", self.folder / "test.toml", *places]

    def measure(
        self,
        wire: str,
        clients: Sequence[Callable[[str], Command]],
        meanwhile: Callable[[], object] = lambda: time.sleep(0.1),
    ) -> list[Result]:
        """Runs the clients, piperig first, at the same time and each against a PLC of its own."""
        logs = [self.fresh() / "requests" for _ in clients]
        with ExitStack() as stack:
            pids = []
            for client, log in zip(clients, logs, strict=True):
                plc = stack.enter_context(running([self.folder / "plc", wire, log]))
                assert plc.stdout
                pids.append(stack.enter_context(running(client(plc.stdout.readline().strip()))).pid)
            time.sleep(WARM_UP_S)
            # The peers get the priority that piperig takes for itself.
            with suppress(PermissionError):
                for pid in pids[1:]:
                    os.sched_setscheduler(pid, os.SCHED_FIFO, os.sched_param(10))
            start, before = time.monotonic(), [cpu_seconds(pid) for pid in pids]
            while time.monotonic() < start + self.seconds:
                meanwhile()
            end = time.monotonic()
            usage = [(cpu_seconds(p) - b, peak_megabytes(p)) for p, b in zip(pids, before, strict=True)]
        results = []
        for log, (cpu, peak) in zip(logs, usage, strict=True):
            rows = [[float(cell) for cell in line.split()] for line in log.read_text().splitlines()]
            rows = [row for row in rows if start <= row[0] <= end]
            if len(rows) < 2:
                sys.exit("a client stopped polling")
            results.append(Result([row[0] for row in rows], [row[1] for row in rows], cpu, peak))
        return results

    def expect(self, met: bool, target: str) -> None:
        if not met:
            self.missed.append(target)

    def flat_out(self, baud: int) -> None:
        self.data = self.fresh()
        script = [sys.executable, str(HERE / "script.py")]
        clients: dict[str, Callable[[str], Command]] = {
            "piperig": lambda port: self.piperig(f'port = "{port}"\nbaud = {baud}', "max"),
            "libmodbus loop": lambda port: [self.folder / "loop", port, str(baud)],
            "pymodbus script": lambda port: [*script, port, str(baud), self.fresh() / "samples.db"],
        }
        results = self.measure(str(baud), list(clients.values()))
        for name, result in zip(clients, results, strict=True):
            short = f"{result.cut_short(baud)} of {len(result.silences)}"
            figures = f"{result.rate:.2f} | {short} | {result.cpu_us:.0f} | {result.peak_mb:.1f}"
            print(f"| {baud} | {name} | {figures} |", flush=True)
        ours, bare, python = results
        self.expect(ours.rate >= bare.rate, f"as fast as libmodbus at {baud} baud")
        self.expect(ours.cut_short(baud) == 0, f"the legal silence at {baud} baud")
        self.expect(ours.cpu_us < python.cpu_us / 3, f"a third of the script's CPU at {baud} baud")
        self.expect(ours.peak_mb < 20, f"under 20 MB at {baud} baud")

    def on_schedule(self) -> None:
        """The export is of a simulated night, from the database that the run is writing."""
        self.data = self.fresh()
        night = self.data / "night.toml"
        night.write_text(PROGRAMME.replace("100000", "5000"))
        places: Command = ["--config", HERE.parents[1] / "config" / "rig.toml", "--data", self.data]

        def quietly(*arguments: str | Path) -> None:
            null = subprocess.DEVNULL
            subprocess.run([self.binary, *arguments, *places], stdout=null, stderr=null, check=True)

        quietly("run", night, "--sim", "--fast")
        clients: list[Callable[[str], Command]] = [
            lambda port: self.piperig(f'port = "{port}"\nbaud = 115200', "20 ms"),
            lambda port: [self.folder / "loop", port, "115200", str(PERIOD_S)],
        ]
        results = self.measure("115200", clients, lambda: quietly("export", "1"))
        ours, bare = (result.off_schedule_ms() for result in results)
        print(
            f"\n20 ms poll with an export running, 99th percentile off schedule: piperig"
            f" {ours:.2f} ms, bare timer loop {bare:.2f} ms ({len(results[0].arrivals)} polls)"
        )
        self.expect(ours <= max(1.0, bare), "within 1 ms of the schedule")

    def wide(self) -> None:
        self.data = self.fresh()
        channels = "".join(f"c{index} = {{ address = {9 + index} }}\n" for index in range(58))
        [result] = self.measure(
            "tcp", [lambda port: self.piperig(f'host = "127.0.0.1:{port}"', "1 ms", channels)]
        )
        with closing(sqlite3.connect(self.data / "piperig.db")) as database:
            numbers = [row[0] for row in database.execute("SELECT c57 FROM samples ORDER BY time_s")]
            for (gap,) in database.execute("SELECT message FROM events WHERE kind = 'gap'"):
                print(gap)
        lost = sum((later - earlier - 1) % 65536 for earlier, later in pairwise(numbers))
        print(
            f"64 channels over TCP at 1 ms: {result.rate:.1f} polls/s, {lost:.0f} of {len(numbers)}"
            f" samples lost, {result.cpu_us:.0f} µs of CPU a poll, {result.peak_mb:.1f} MB"
        )
        self.expect(result.rate >= 995, "1,000 polls a second over TCP")
        self.expect(lost == 0 and len(numbers) >= len(result.arrivals), "no sample lost over TCP")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("piperig", type=Path, help="a release build")
    parser.add_argument("--seconds", type=float, default=20, help="for each of five measurements")
    parser.add_argument("--only", choices=["rate", "schedule", "tcp"])
    arguments = parser.parse_args()
    print(f"{os.cpu_count()} cores, load {os.getloadavg()[0]:.1f} at the start\n")
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(arguments.piperig.resolve(), Path(folder), arguments.seconds)
        if arguments.only in (None, "rate"):
            print("| Baud | Client | Polls/s | Silences cut short | CPU a poll, µs | Peak MB |")
            print("|---|---|---|---|---|---|")
            for baud in (9600, 19200, 115200):
                bench.flat_out(baud)
        if arguments.only in (None, "schedule"):
            bench.on_schedule()
        if arguments.only in (None, "tcp"):
            bench.wide()
    print("\nMissed: " + "; ".join(bench.missed) if bench.missed else "\nEvery target is met.")
    return 1 if bench.missed else 0


if __name__ == "__main__":
    sys.exit(main())
