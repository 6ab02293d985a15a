#!/usr/bin/env python3
"""Times a report and a CSV export of a 12-hour fatigue test, and of one ten times as long.

Usage: benches/evaluate.py PIPERIG    It needs 1 GB in the folder for temporary files.
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

PROGRAMME = """
name = "Pulsating tension and torque"
mount = "bearing"
[specimen]
id = "DP-018"
outer_diameter = "127 mm"
wall = "9.19 mm"
length = "2 m"
yield_strength = "931 MPa"
[[step]]
kind = "ramp"
force = "1 MN"
time = "30 s"
[[step]]
kind = "cycle"
force = { min = "0.2 MN", max = "1.8 MN" }
torque = { min = "0 kNm", max = "15 kNm" }
frequency = "0.1 Hz"
"""
COMMANDS = {
    "PDF report": ["report", "last", "--output", "report.pdf"],
    "HTML report": ["report", "last", "--output", "report.html"],
    "CSV export": ["export", "last"],
}
REPEATS = 3


def measure(command: list[str], folder: str) -> tuple[float, float, float]:
    """Seconds on the clock, seconds of CPU, and the most memory in MB."""
    start = time.monotonic()
    process = subprocess.Popen(
        command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    )
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode != 0:
        sys.exit(f"failed: {' '.join(command)}")
    return time.monotonic() - start, usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1.024e-3


def main() -> None:
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    piperig = [os.path.abspath(sys.argv[1]), "--data", "data"]
    for hours in (12, 120):
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "test.toml").write_text(f"{PROGRAMME}cycles = {360 * hours}")
            measure([*piperig, "run", "test.toml", "--sim", "--fast"], folder)
            for name, command in COMMANDS.items():
                tries = [measure(piperig + command, folder) for _ in range(REPEATS)]
                clock, cpu, memory = map(statistics.median, zip(*tries, strict=True))
                print(f"{hours:3} h  {name:11}  {clock:5.1f} s  {cpu:5.2f} s CPU  {memory:.0f} MB")


if __name__ == "__main__":
    main()
