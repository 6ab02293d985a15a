"""Programmes run against pymodbus, over each kind of line."""

import asyncio
import json
import os
import sqlite3
import tempfile
import tty
import unittest
from contextlib import closing
from pathlib import Path

from pymodbus import FramerType
from pymodbus.server import ModbusSerialServer, ModbusTcpServer
from pymodbus_rigs import LoadFrame, Rp5

CONFIG = Path(__file__).parents[2] / "config"
SERIAL = 'port = "/dev/ttyS0"\nbaud = 115200\nframing = "8E1"'

PULL = """
mount = "support-ring"
specimen = { id = "P-1" }
step = [
  { kind = "ramp", force = "300 kN", time = "1 s" },
  { kind = "cycle", force = { min = "200 kN", max = "400 kN" }, period = "1 s", cycles = 2 },
  { kind = "ramp", stroke = "0.5 mm", time = "1 s" },
]
"""

HOT_PULL = """
specimen = { id = "F-1" }
step = [
  { kind = "ramp", force = "50 kN", temperature = "24 °C", time = "3 s" },
  { kind = "hold", time = "1.5 s" },
]
"""


class Peers(unittest.IsolatedAsyncioTestCase):
    async def asyncSetUp(self):
        asyncio.get_running_loop().set_debug(False)
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))

    def cable(self):
        """Two pseudo-terminals, joined as by a null-modem cable."""
        loop = asyncio.get_running_loop()
        ends = [os.openpty(), os.openpty()]
        for (master, slave), (other, _) in zip(ends, ends[::-1], strict=True):
            tty.setraw(slave)
            loop.add_reader(master, lambda a=master, b=other: os.write(b, os.read(a, 512)))
            self.addCleanup(os.close, slave)
            self.addCleanup(os.close, master)
            self.addCleanup(loop.remove_reader, master)
        return [os.ttyname(slave) for _, slave in ends]

    async def serve(self, server):
        await server.serve_forever(background=True)
        self.addAsyncCleanup(server.shutdown)

    async def on_serial(self, device):
        ours, theirs = self.cable()
        await self.serve(ModbusSerialServer(device, port=theirs, baudrate=115200))
        return ours

    async def on_tcp(self, device, framer=FramerType.SOCKET):
        server = ModbusTcpServer(device, address=("127.0.0.1", 0), framer=framer)
        await self.serve(server)
        return f"127.0.0.1:{server.transport.sockets[0].getsockname()[1]}"

    async def run_programme(self, folder, rig, edits, programme):
        text = (CONFIG / rig).read_text()
        for old, new in edits:
            self.assertIn(old, text)
            text = text.replace(old, new)
        folder = self.folder / folder
        folder.mkdir()
        (folder / "rig.toml").write_text(text)
        (folder / "test.toml").write_text(programme)
        arguments = ["run", "test.toml", "--config", "rig.toml", "--data", ".", "--json"]
        pipe = asyncio.subprocess.PIPE
        process = await asyncio.create_subprocess_exec(
            os.environ["PIPERIG"], *arguments, cwd=folder, stdout=pipe, stderr=pipe
        )
        output, log = await process.communicate()
        self.assertEqual(process.returncode, 0, log.decode())
        return json.loads(output)

    def largest(self, folder, column):
        with closing(sqlite3.connect(self.folder / folder / "piperig.db")) as database:
            return database.execute(f"SELECT max({column}) FROM samples").fetchone()[0]

    async def pull(self, name, plc, line, functions, edits=()):
        edits = [(SERIAL, line), ("100 ms", "500 ms"), *edits]
        run = await self.run_programme(name, "rig.toml", edits, PULL)
        self.assertEqual((run["outcome"], run["cycles"], run["simulated"]), ("completed", 2, False))
        self.assertEqual((plc.modes, plc.used), ([0, 1, 2, 1, 0], functions), name)
        self.assertAlmostEqual(plc.spring.peak, 400e3, delta=15e3)
        self.assertAlmostEqual(self.largest(name, "force_kN"), plc.spring.peak / 1e3, delta=3)

    async def test_a_programme_completes_over_rtu_with_each_way_of_writing(self):
        async def over_rtu(name, functions, edits):
            plc = Rp5(functions)
            line = f'port = "{await self.on_serial(plc.device)}"\nbaud = 115200'
            await self.pull(name, plc, line, functions, edits)

        await asyncio.gather(
            over_rtu("23", {3, 23}, []),
            over_rtu("16", {3, 16}, [("read_write = true", "")]),
            over_rtu("6", {3, 6}, [("read_write =", "single_writes ="), ("20 ms", "50 ms")]),
        )

    async def test_a_programme_completes_over_tcp_and_through_a_converter(self):
        async def over(name, framer):
            plc = Rp5()
            line = f'host = "{await self.on_tcp(plc.device, framer)}"\nprotocol = "{name}"'
            await self.pull(name, plc, line, {3, 23})

        await asyncio.gather(over("tcp", FramerType.SOCKET), over("rtu", FramerType.RTU))

    async def test_a_break_is_found_and_the_plc_is_made_safe(self):
        plc = Rp5(strength=380e3)
        edits = [("/dev/ttyS0", await self.on_serial(plc.device)), ("100 ms", "500 ms")]
        run = await self.run_programme("break", "rig.toml", edits, PULL)
        self.assertEqual((run["outcome"], plc.modes), ("fractured", [0, 1, 0]))

    async def test_a_frame_on_tcp_and_its_furnace_on_rtu_run_together(self):
        frame = LoadFrame()
        edits = [
            ("192.168.0.10:502", await self.on_tcp(frame.plc)),
            ("/dev/ttyUSB0", await self.on_serial(frame.furnace)),
        ]
        run = await self.run_programme("frame", "rigs/load-frame.toml", edits, HOT_PULL)
        self.assertEqual(run["outcome"], "completed")
        self.assertEqual((max(frame.temperatures), frame.temperatures[-1]), (24, 20))
        self.assertEqual(frame.holding[1], 0)
        for column, value in [("force_kN", 50), ("temperature_C", 24), ("oil_C", 35)]:
            self.assertAlmostEqual(self.largest("frame", column), value, delta=0.1)
