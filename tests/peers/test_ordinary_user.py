"""What root never sees: a port that it may not open, and one whose last holder was killed."""

import os
import shutil
import subprocess
import tempfile
import time
import unittest
from pathlib import Path

NOBODY = {"user": 65534, "group": 65534, "extra_groups": []} if os.getuid() == 0 else {}


class OrdinaryUser(unittest.TestCase):
    def setUp(self):
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        self.folder.chmod(0o777)
        shutil.copy(os.environ["PIPERIG"], self.folder / "piperig")
        rig = (Path(__file__).parents[2] / "config" / "rig.toml").read_text()
        (self.folder / "rig.toml").write_text(rig.replace("/dev/ttyS0", "plc").replace("100 ms", "1 s"))
        self.start("sim", "--pty", "plc").stdout.readline()

    def start(self, *arguments):
        process = subprocess.Popen(
            ["./piperig", *arguments, "--config", "rig.toml", "--data", "data"],
            cwd=self.folder,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            **NOBODY,
        )
        self.enterContext(process)
        self.addCleanup(process.kill)
        return process

    def probe(self):
        return self.start("probe").communicate()[0]

    def test_a_port_without_permission_names_the_group_to_join(self):
        (self.folder / "plc").resolve().chmod(0)
        self.assertRegex(self.probe(), "permission denied\n.*dialout")

    def test_a_busy_port_names_its_holder_and_is_free_once_that_is_killed(self):
        holder = self.start("record")
        while not (self.folder / "data" / "piperig.db").exists():
            self.assertIsNone(holder.poll())
            time.sleep(0.05)
        holder.stdout.readline()
        self.assertIn(f"in use by process {holder.pid} (piperig record", self.probe())
        holder.kill()
        holder.wait()
        self.assertIn("round trip", self.probe())
