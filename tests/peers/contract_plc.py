"""A PLC written from docs/plc.md alone, with its own Modbus, timing and physics."""

import math
import os
import random
import select
import struct
import threading
import time
import tty

ANNULUS_MM2, PISTON_MM2 = 134_774, 196_350
READY, RUNNING, EMERGENCY, CLAMPS, BEARING, REMOTE, TRIPPED, COIL, DRAINED = (1 << n for n in range(9))
HEATER, SPRAY = 1, 2
SILENCE_S = 1.75e-3


def crc(body):
    total = 0xFFFF
    for byte in body:
        total ^= byte
        for _ in range(8):
            total = total >> 1 ^ 0xA001 if total & 1 else total >> 1
    return struct.pack("<H", total)


def signed(word):
    return word - (word >> 15 << 16)


class Plc:
    """Loops of first order around a bilinear pipe, in newtons and millimetres. Each entry of `script`
    is a time after the first load mode, and a function that is given the PLC then."""

    def __init__(self, script=(), *, lag=0.2, scan=0.01, functions=(3, 6, 16, 23), noise=1.0):
        self.script, self.lag, self.scan_time = sorted(script, key=lambda entry: entry[0]), lag, scan
        self.functions, self.noise, self.random = functions, noise, random.Random(7)
        self.flags = READY | RUNNING | CLAMPS | BEARING | REMOTE | COIL | DRAINED
        self.stiffness, self.yield_force, self.breaks_at, self.rest = 400e3, 640e3, 4.0, -37.5
        self.force = self.stretch = self.plastic = self.torque = self.twist = 0.0
        self.temperature, self.broken, self.halted = 21.0, False, False
        self.counter, self.outputs, self.inputs = 40_000, [0] * 9, [0] * 9
        self.active, self.beat, self.beat_at = 0, 0, 0.0
        self.clock, self.began, self.deaf_until = time.monotonic(), None, 0.0
        # What the tests look at: each mode in force, and the requests from a break to the safe mode.
        self.modes, self.frames_after_break, self.break_shown = [0], 0, False

    def restart(self, seconds):
        self.deaf_until = self.clock + seconds
        self.counter, self.outputs = -round(seconds / self.scan_time), [0] * 9

    def unplug(self, seconds):
        self.deaf_until = self.clock + seconds

    def switch(self, flag, on):
        self.flags = self.flags | flag if on else self.flags & ~flag

    def snap(self):
        self.stretch += math.copysign(2.5, self.force)
        self.broken, self.force, self.torque = True, 0.0, 0.0

    def catch_up(self):
        """Runs the scans that are due, so that a busy machine does not stop the PLC's program."""
        while self.clock + self.scan_time <= time.monotonic():
            self.clock += self.scan_time
            while self.script and self.began and self.clock - self.began >= self.script[0][0]:
                self.script.pop(0)[1](self)
            if not self.halted:
                self.handshake()
                self.move()
                self.measure()

    def handshake(self):
        beat, mode = self.outputs[:2]
        if beat != self.beat or mode == 0:
            self.beat, self.beat_at = beat, self.clock
        if mode == 0 or self.clock - self.beat_at >= 1:
            self.switch(TRIPPED, mode != 0)
        self.active = 0 if self.flags & (TRIPPED | EMERGENCY) else mode
        if self.active != self.modes[-1]:
            self.modes.append(self.active)
            self.began = self.began or self.clock

    def move(self):
        _, _, switches, p1, p2, temperature, torque, high, low = self.outputs if self.active else [0] * 9
        share = 1 - math.exp(-self.scan_time / (self.lag if self.active else 0.3))
        goal = signed(temperature) / 10
        if switches & (HEATER if goal > self.temperature else SPRAY):
            self.temperature += (goal - self.temperature) * self.scan_time / 1.0
        free = self.plastic + 0.006 * (self.temperature - 21)
        if self.active == 2:
            self.stretch += (((signed(high) << 16 | low) / 1000 - self.rest) - self.stretch) * share
        else:
            wanted = 0.0025 * (p1 * ANNULUS_MM2 - p2 * PISTON_MM2)
            if self.broken:
                self.stretch += math.copysign(4.9, wanted) * self.scan_time * bool(wanted)
            else:
                self.stretch = free + (self.force + (wanted - self.force) * share) / self.stiffness
        if self.broken:
            return
        self.force = self.stiffness * (self.stretch - free)
        beyond = self.force - self.yield_force - 20e3 * self.plastic
        if beyond > 0:
            self.plastic += beyond / (self.stiffness + 20e3)
            self.force = self.yield_force + 20e3 * self.plastic
        self.torque += (signed(torque) * 2.5 - self.torque) * share
        self.twist = self.torque / 3500
        if self.plastic > self.breaks_at:
            self.snap()

    def measure(self):
        self.counter += 1
        values = [
            max(self.force, 0) / ANNULUS_MM2 / 0.0025,
            max(-self.force, 0) / PISTON_MM2 / 0.0025,
            self.temperature * 10,
            self.torque / 2.5,
            (self.rest + self.stretch) * 1000,
            self.twist * 100,
        ]
        p1, p2, temperature, torque, stroke, twist = (round(self.random.gauss(v, self.noise)) for v in values)
        words = [self.counter, self.flags, max(p1, 0), max(p2, 0), temperature, torque, stroke >> 16, stroke]
        self.inputs = [word & 0xFFFF for word in [*words, twist]]

    def answer(self, request):
        """The reply to one request, both without unit and checksum."""
        self.catch_up()
        if self.clock < self.deaf_until:
            return None
        function = request[0]
        if function not in self.functions:
            return bytes([function | 0x80, 1])
        start, count = struct.unpack(">2H", request[1:5])
        if self.break_shown and self.outputs[1]:
            self.frames_after_break += 1
        written = {6: (start, request[3:]), 16: (start, request[6:])}.get(function)
        if function == 23:
            written = int.from_bytes(request[5:7]), request[10:]
        if written:
            first, words = written[0] - 100, struct.unpack(f">{len(written[1]) // 2}H", written[1])
            if not 0 <= first <= 9 - len(words):
                return bytes([function | 0x80, 2])
            self.outputs[first : first + len(words)] = words
            if function != 23:
                return request[:5]
        block, first = (self.outputs, start - 100) if start >= 100 else (self.inputs, start)
        if first + count > 9:
            return bytes([function | 0x80, 2])
        self.break_shown |= self.broken and block is self.inputs
        return struct.pack(f">2B{count}H", function, 2 * count, *block[first : first + count])


class Line(threading.Thread):
    """A pseudo-terminal on which a request that cuts the silence short is not answered."""

    def __init__(self, plc, thinking=0.004):
        super().__init__(daemon=True)
        self.plc, self.thinking, self.cut_short, self.open = plc, thinking, 0, True
        self.master, self.slave = os.openpty()
        tty.setraw(self.slave)
        self.path = os.ttyname(self.slave)
        self.start()

    def run(self):
        replied = 0.0
        while self.open:
            if not select.select([self.master], [], [], 0.1)[0]:
                continue
            frame = os.read(self.master, 512)
            if time.monotonic() - replied < SILENCE_S:
                self.cut_short += 1
            elif crc(frame[:-2]) == frame[-2:] and frame[0] == 1 and (reply := self.plc.answer(frame[1:-2])):
                time.sleep(self.thinking)
                replied = time.monotonic()
                os.write(self.master, b"\x01" + reply + crc(b"\x01" + reply))

    def close(self):
        self.open = False
        self.join()
        self.plc.catch_up()
        os.close(self.master)
        os.close(self.slave)
