"""What a lab might write for itself: pymodbus polls the RP 5, and sqlite3 keeps the samples."""

import sqlite3
import sys
import time

from pymodbus.client import ModbusSerialClient


def main(port: str, baud: int, path: str) -> None:
    client = ModbusSerialClient(port, baudrate=baud, stopbits=2)
    client.connect()
    database = sqlite3.connect(path)
    database.execute("PRAGMA journal_mode = WAL")
    database.execute("CREATE TABLE samples (time, a, b, c, d, e, f, g, h, i)")
    heartbeat, committed = 0, time.monotonic()
    while True:
        heartbeat = (heartbeat + 1) % 65536
        demand = [heartbeat, 1, 0, 800, 0, 0, 0, 0, 0]
        reply = client.readwrite_registers(read_count=9, write_address=100, values=demand)
        now = time.monotonic()
        database.execute("INSERT INTO samples VALUES (?,?,?,?,?,?,?,?,?,?)", [now, *reply.registers])
        if now - committed > 0.5:
            database.commit()
            committed = now


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]), sys.argv[3])
