"""Plays systemd to the binary in $PIPERIG: readiness, the watchdog, and time to unload."""

import json
import os
import signal
import socket
import sqlite3
import subprocess
import tempfile
import time
import unittest
from contextlib import closing
from pathlib import Path

RIG = (Path(__file__).parents[2] / "config/rig.toml").read_text()
PROGRAMME = """
name = "Hold"
mount = "bearing"
specimen = { id = "P-1" }
step = [{ kind = "ramp", force = "200 kN", time = "2 s" }, { kind = "hold", time = "1 h" }]
"""
# Only keeps a broken test from hanging.
PATIENCE = 60


class Notify(unittest.TestCase):
    def setUp(self):
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        (self.folder / "rig.toml").write_text(RIG.replace("/dev/ttyS0", f"{self.folder}/port"))
        (self.folder / "hold.toml").write_text(PROGRAMME)
        self.systemd = self.enterContext(socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM))
        self.systemd.bind(f"{self.folder}/notify")
        self.systemd.settimeout(PATIENCE)

    def spawn(self, *args):
        command = [os.environ["PIPERIG"], "--config", "rig.toml", "--data", "data", *args]
        if args[0] == "serve":
            # systemd names the process that it watches, which only the process itself can know.
            watched = 'NOTIFY_SOCKET=$PWD/notify WATCHDOG_USEC=2000000 WATCHDOG_PID=$$ exec "$@"'
            command = ["sh", "-c", watched, "sh", *command, "--listen", "127.0.0.1:0"]
        process = subprocess.Popen(
            command, cwd=self.folder, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
        )
        self.addCleanup(process.communicate)
        self.addCleanup(process.kill)
        return process

    def ask(self, *args):
        """A command's JSON, or None if it failed."""
        process = self.spawn(*args, "--json")
        printed, _ = process.communicate(timeout=PATIENCE)
        return json.loads(printed) if process.returncode == 0 else None

    def until(self, what, condition):
        deadline = time.monotonic() + PATIENCE
        while not condition():
            self.assertLess(time.monotonic(), deadline, f"gave up waiting for {what}")

    def hear(self, words):
        self.until(words, lambda: words in self.systemd.recv(4096).decode())

    def forces(self):
        with closing(sqlite3.connect(self.folder / "data/piperig.db")) as database:
            query = "SELECT force_set_kN FROM samples WHERE force_set_kN NOTNULL ORDER BY time_s"
            return [force for (force,) in database.execute(query)]

    def test_it_is_ready_and_feeds_the_watchdog_without_a_plc(self):
        daemon = self.spawn("serve")
        self.hear("READY=1")
        self.assertIsNone(self.ask("status")["run"])
        for _ in range(4):
            self.hear("WATCHDOG=1")
        daemon.send_signal(signal.SIGTERM)
        self.assertEqual(daemon.wait(PATIENCE), 0)

    def test_a_stop_under_load_asks_for_time_and_unloads_along_a_ramp(self):
        self.spawn("sim", "--pty", "port")
        daemon = self.spawn("serve")
        self.hear("READY=1")

        def fed(condition):
            """Keeps the socket's queue short while waiting, as systemd would."""
            return lambda: self.hear("WATCHDOG=1") or condition()

        self.until("the link", fed(lambda: self.ask("status")["link"]["connected"]))
        self.assertIsNotNone(self.ask("start", "hold.toml"))
        self.until("the load", fed(lambda: max(self.forces(), default=0) > 199))
        daemon.send_signal(signal.SIGTERM)
        self.hear("EXTEND_TIMEOUT_USEC=")
        self.systemd.close()
        self.assertEqual(daemon.wait(PATIENCE), 0)
        [run] = self.ask("runs")
        self.assertEqual((run["state"], run["cause"]), ("interrupted", "shutdown"))
        forces = self.forces()
        unloading = forces[forces.index(max(forces)) :]
        self.assertGreater(len([force for force in unloading if 20 < force < 180]), 10)
        self.assertLess(forces[-1], 20)

    def test_a_refused_rig_file_exits_with_the_code_that_stops_restarts(self):
        (self.folder / "rig.toml").write_text("nonsense")
        self.assertEqual(self.spawn("serve").wait(PATIENCE), 2)
