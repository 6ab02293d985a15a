"""Programmes against a PLC that keeps the contract and has none of the simulator's habits."""

import json
import os
import sqlite3
import subprocess
import tempfile
import unittest
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path
from types import SimpleNamespace

from contract_plc import EMERGENCY, RUNNING, Line, Plc

RIG = (Path(__file__).parents[2] / "config" / "rig.toml").read_text()
LOAD = '{ kind = "ramp", force = "300 kN", time = "1 s" }'
HOLD = LOAD + ', { kind = "hold", time = "3 s" }'
CYCLES = LOAD + ', { kind = "cycle", force = { min = "100 kN", max = "400 kN" }, period = "2 s", cycles = 2 }'
PULL = CYCLES + """,
  { kind = "ramp", torque = "2 kNm", temperature = "30 °C", time = "2 s" },
  { kind = "ramp", stroke = "20 mm", rate = "1.8 mm/s" }"""


def run(steps, plc, thinking=0.004):
    with closing(Line(plc, thinking)) as line, tempfile.TemporaryDirectory() as folder:
        rig = RIG.replace("/dev/ttyS0", line.path).replace("100 ms", "300 ms")
        Path(folder, "rig.toml").write_text(rig if 23 in plc.functions else rig.replace("read_write = true", ""))
        Path(folder, "test.toml").write_text(f'mount = "bearing"\nspecimen = {{ id = "C-1" }}\nstep = [{steps}]')
        command = [os.environ["PIPERIG"], "run", "test.toml", "--config", "rig.toml", "--data", ".", "--json"]
        ended = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=120, check=False)
        with closing(sqlite3.connect(Path(folder, "piperig.db"))) as database:
            events = database.execute("SELECT kind, time_s FROM events WHERE run ORDER BY time_s").fetchall()
    kinds = [kind for kind, _ in events]
    return SimpleNamespace(**json.loads(ended.stdout), plc=plc, line=line, log=ended.stderr, kinds=kinds, at=dict(events))


def switch(flag, on):
    return lambda plc: plc.switch(flag, on)


class Contract(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        """The runs take real time, so they all go at once."""
        runs = {
            "pull": (PULL, Plc()),
            "pull without 23": (PULL, Plc(functions=(3, 16), lag=0.5, noise=0)),
            "snap": (HOLD, Plc([(2, Plc.snap)], noise=3)),
            "pause": (CYCLES, Plc([(2, switch(RUNNING, False)), (4, switch(RUNNING, True))])),
            "emergency": (HOLD, Plc([(2, switch(EMERGENCY, True)), (3, switch(EMERGENCY, False))])),
            "restart": (HOLD, Plc([(2, lambda plc: plc.restart(0.2))])),
            "unplugged": (HOLD, Plc([(2, lambda plc: plc.unplug(1.5))])),
            "blip": (HOLD, Plc([(2, lambda plc: plc.unplug(0.1))])),
            "halted": (HOLD, Plc([(2, lambda plc: setattr(plc, "halted", True))])),
            "slow scan": (CYCLES, Plc(scan=0.08)),
            "slow answers": (CYCLES, Plc(), 0.08),
        }
        with ThreadPoolExecutor(len(runs)) as pool:
            cls.runs = dict(zip(runs, pool.map(lambda arguments: run(*arguments), runs.values()), strict=True))

    def ended(self, name, outcome, cause=None, modes=(0, 1, 0)):
        result = self.runs[name]
        self.assertEqual((result.outcome, result.cause), (outcome, cause), result.log)
        self.assertEqual((tuple(result.plc.modes), result.plc.outputs[1]), (modes, 0), result.log)
        self.assertEqual(result.line.cut_short, 0)
        self.assertEqual("alarm" in result.kinds, outcome == "tripped", result.log)
        return result

    def test_the_safe_mode_follows_a_break_within_two_frames(self):
        for name, modes in [("pull", (0, 1, 2, 0)), ("pull without 23", (0, 1, 2, 0)), ("snap", (0, 1, 0))]:
            self.assertIn(self.ended(name, "fractured", modes=modes).plc.frames_after_break, (1, 2))

    def test_a_pause_at_the_panel_costs_no_cycle(self):
        result = self.ended("pause", "completed")
        self.assertEqual((result.cycles, result.kinds.count("paused"), result.kinds.count("resumed")), (2, 1, 1))

    def test_no_load_comes_back_after_the_plc_has_gone_safe(self):
        self.ended("emergency", "tripped", "emergency-stop")
        self.ended("restart", "interrupted", "plc-restart")
        self.ended("unplugged", "interrupted", "link-lost")

    def test_a_stopped_program_is_no_hold(self):
        self.ended("halted", "tripped", "plc-frozen", modes=(0, 1))

    def test_a_short_outage_is_ridden_out(self):
        self.ended("blip", "completed")

    def test_a_slow_plc_does_not_slow_the_programme_down(self):
        for name in ("slow scan", "slow answers"):
            # Taking one poll's time for each new sample would make the five seconds twenty.
            self.assertLess(self.ended(name, "completed").at["unloading"], 12)
