"""Rigs whose Modbus side is pymodbus and whose physics owes nothing to piperig's simulator."""

import math
import random
import struct
import time

from pymodbus.constants import ExcCodes
from pymodbus.simulator import DataType, SimData, SimDevice

ANNULUS_MM2 = 134_774
PISTON_MM2 = 196_350


def registers(address, count):
    return SimData(address, count=count, values=0, datatype=DataType.REGISTERS)


def bits(values):
    return [SimData(0, values=values + [False] * (16 - len(values)), datatype=DataType.BITS)]


class Spring:
    """A specimen behind a control loop that lags by 30 ms."""

    def __init__(self, stiffness, strength=math.inf):
        self.stiffness, self.strength = stiffness, strength
        self.force = self.stroke = self.peak = 0.0
        self.broken = False
        self.time = time.monotonic()

    def follow(self, force):
        now = time.monotonic()
        share = 1 - math.exp((self.time - now) / 0.03)
        self.time = now
        if self.broken:
            return
        self.force += (force - self.force) * share
        self.stroke = self.force / self.stiffness
        self.peak = max(self.peak, self.force)
        if self.force > self.strength:
            self.broken, self.force, self.stroke = True, 0.0, self.stroke + 3


class Rp5:
    """The map of docs/plc.md."""

    def __init__(self, functions=(3, 6, 16, 23), strength=math.inf):
        self.spring = Spring(350e3, strength)
        self.functions = functions
        self.used = set()
        self.modes = [0]
        self.random = random.Random(1)
        self.device = SimDevice(1, [registers(0, 9), registers(100, 9)], action=self.scan)

    async def scan(self, function, _first, address, _count, words, written):
        self.used.add(function)
        if function not in self.functions:
            return ExcCodes.ILLEGAL_FUNCTION
        if written:
            words[address : address + len(written)] = written
        mode = words[101]
        if mode != self.modes[-1]:
            self.modes.append(mode)
        by_pressure = 0.0025 * (words[103] * ANNULUS_MM2 - words[104] * PISTON_MM2)
        (stroke,) = struct.unpack(">i", struct.pack(">2H", *words[107:109]))
        self.spring.follow([0, by_pressure, (stroke / 1000 - 12) * self.spring.stiffness][mode])
        force = self.spring.force
        words[0] = int(time.monotonic() * 500) % 65536
        words[1] = 0b1_1010_1011
        words[2] = round(max(force, 0) / ANNULUS_MM2 / 0.0025) + self.random.randint(0, 1)
        words[3] = round(max(-force, 0) / PISTON_MM2 / 0.0025) + self.random.randint(0, 1)
        words[4] = 210 + self.random.randint(-1, 1)
        words[6:8] = struct.unpack(">2H", struct.pack(">i", round((12 + self.spring.stroke) * 1000)))
        return None


def from_float(value):
    return list(struct.unpack(">2H", struct.pack(">f", value)))[::-1]


def to_float(words):
    return struct.unpack(">f", struct.pack(">2H", *words[::-1]))[0]


class LoadFrame:
    """The PLC and the furnace of config/rigs/load-frame.toml."""

    def __init__(self):
        self.spring = Spring(100)
        self.holding = [0] * 6
        self.temperatures = []
        tables = (
            bits([False, False, False, True]),
            bits([True, True]),
            [registers(200, 6)],
            [registers(10, 4), registers(40, 1)],
        )
        self.plc = SimDevice(1, tables, action=self.scan)
        self.furnace = SimDevice(7, [registers(1, 2)], action=self.heat)

    async def scan(self, function, first, address, _count, words, written):
        if written:
            self.holding[address - 200 : address - 200 + len(written)] = written
        by_force, by_stroke = to_float(self.holding[2:4]), to_float(self.holding[4:6]) * 100
        self.spring.follow({10: by_force, 20: by_stroke}.get(self.holding[1], 0))
        if function == 4:
            words[10 - first : 14 - first] = from_float(self.spring.force) + from_float(self.spring.stroke)
            words[40 - first] = 7500

    async def heat(self, _function, first, _address, _count, words, written):
        if written:
            self.temperatures.append(written[0] / 10)
        words[1 - first] = max(words[2 - first], 200)
