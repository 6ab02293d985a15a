"""mbpoll, and so libmodbus, reads and writes `piperig sim`."""

import json
import os
import re
import subprocess
import tempfile
import time
import unittest
from pathlib import Path

CONFIG = Path(__file__).parents[2] / "config"
WATCHDOG_TRIPPED = 1 << 6


class Mbpoll(unittest.TestCase):
    def simulate(self, rig):
        """Starts the simulator, and gives mbpoll's arguments for RTU and for TCP."""
        folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        places = ["--pty", folder / "plc", "--tcp", "127.0.0.1:0"]
        command = [os.environ["PIPERIG"], "sim", "--json", "--config", CONFIG / rig, *places]
        sim = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, text=True)
        self.enterContext(sim)
        self.addCleanup(sim.terminate)
        ready = json.loads("".join(iter(sim.stdout.readline, "}\n")) + "}")
        port = ready["addresses"][1].split(":")[1]
        return ["-m", "rtu", "-b", "115200", folder / "plc"], ["-m", "tcp", "-p", port, "127.0.0.1"]

    def mbpoll(self, line, options, *values):
        """The values that it read, or None if it failed."""
        command = ["mbpoll", "-0", "-1", *options.split(), *line, *map(str, values)]
        result = subprocess.run(command, capture_output=True, text=True, check=False)
        found = re.findall(r"^\[\d+\]:\s+(\S+)", result.stdout, re.MULTILINE)
        return [float(value) for value in found] if result.returncode == 0 else None

    def eventually(self, condition):
        deadline = time.monotonic() + 30
        while not condition():
            self.assertLess(time.monotonic(), deadline)
            time.sleep(0.05)

    def test_it_loads_the_rp5_until_the_heartbeat_stops(self):
        for line in self.simulate("rig.toml"):
            self.assertAlmostEqual(self.mbpoll(line, "-r 0 -c 9")[4], 200, delta=2)
            beats = iter(range(1, 9999))

            def loaded(line=line, beats=beats):
                self.assertEqual(self.mbpoll(line, "-r 100", next(beats), 1, 0, 2000), [])
                return abs(self.mbpoll(line, "-r 2")[0] - 2000) < 5

            self.eventually(loaded)
            # 674 kN stretch the specimen and the frame by 1.95 mm.
            self.assertAlmostEqual(self.mbpoll(line, "-r 6 -t 4:int -B")[0], 1954, delta=20)
            self.eventually(lambda line=line: int(self.mbpoll(line, "-r 1")[0]) & WATCHDOG_TRIPPED)
            self.assertEqual(self.mbpoll(line, "-r 101", 0), [])
            self.assertFalse(int(self.mbpoll(line, "-r 1")[0]) & WATCHDOG_TRIPPED)

    def test_wrong_addresses_and_units_get_no_data(self):
        for line in self.simulate("rig.toml"):
            self.assertIsNone(self.mbpoll(line, "-r 1 -c 9"))
            self.assertIsNone(self.mbpoll(line, "-r 2", 5))
            self.assertIsNone(self.mbpoll(line, "-r 0 -a 2 -o 0.2"))
            self.assertEqual(len(self.mbpoll(line, "-r 100 -c 9")), 9)

    def test_it_reads_all_four_tables_and_both_devices_of_the_load_frame(self):
        rtu, tcp = self.simulate("rigs/load-frame.toml")
        self.assertEqual(self.mbpoll(tcp, "-t 0 -r 3"), [1])
        self.assertEqual(self.mbpoll(tcp, "-t 1 -r 0 -c 2"), [1, 1])
        self.assertEqual(self.mbpoll(tcp, "-t 4:float -r 202", 100.5), [])
        self.assertEqual(self.mbpoll(tcp, "-r 200", 1, 10), [])
        self.eventually(lambda: abs(self.mbpoll(tcp, "-t 3:float -r 10")[0] - 100.5) < 0.1)
        self.assertEqual(self.mbpoll(rtu, "-a 7 -r 2", 300), [])
        self.eventually(lambda: self.mbpoll(rtu, "-a 7 -r 1")[0] > 250)
