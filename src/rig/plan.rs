//! The requests that a poll of one device needs, and their time on the wire.

use std::fmt;

use super::{Device, Point, Rig, Table};

/// The most bits in one read, and the most registers that every kind of write can carry.
const MOST_BITS: u32 = 2000;
const MOST_WRITTEN: u16 = 121;

/// Consecutive addresses of one table.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Block {
    pub table: Table,
    pub start: u16,
    pub count: u16,
}

/// What a point is to the daemon, with its index in the rig's list of such points.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Channel(usize),
    Flag(usize),
    ScanCounter,
    Setpoint(usize),
    Output(usize),
    Heartbeat,
    Mode,
}

/// The smallest thing that is written: a value's one or two registers, with every bit in them.
#[derive(Clone, Debug)]
pub struct Cell {
    pub block: Block,
    pub points: Vec<(Role, Point)>,
    /// It holds bits of someone else's, so it is read before it is written.
    pub shared: bool,
}

/// One device's part of a poll.
#[derive(Clone, Debug)]
pub struct Plan {
    pub reads: Vec<Block>,
    pub inputs: Vec<(Role, Point)>,
    /// In the order of their addresses.
    pub cells: Vec<Cell>,
}

impl Block {
    pub fn of(point: &Point) -> Self {
        Self { table: point.table, start: point.address, count: point.kind.words() }
    }

    /// The address after its last.
    pub fn end(self) -> u32 {
        u32::from(self.start) + u32::from(self.count)
    }

    /// Where a point starts in it.
    pub fn offset(self, point: &Point) -> Option<usize> {
        let inside = self.table == point.table && Self::of(point).end() <= self.end();
        point.address.checked_sub(self.start).filter(|_| inside).map(usize::from)
    }

    /// The bytes that its contents take in a frame.
    pub fn bytes(self) -> usize {
        let count = usize::from(self.count);
        if self.table.is_bits() { count.div_ceil(8) } else { 2 * count }
    }

    /// Takes in a later block, if at most `gap` addresses lie between and `most` is not passed.
    pub fn absorb(&mut self, next: Self, gap: u16, most: u32) -> bool {
        let count = self.end().max(next.end()).saturating_sub(self.start.into());
        let near = next.start >= self.start && u32::from(next.start) <= self.end() + u32::from(gap);
        let fits = next.table == self.table && near && count <= most;
        if fits {
            self.count = count as u16;
        }
        fits
    }
}

impl fmt::Display for Block {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self.count {
            1 => write!(f, "{} {}", self.table.name(), self.start),
            _ => write!(f, "{}s {} to {}", self.table.name(), self.start, self.end() - 1),
        }
    }
}

impl Role {
    pub fn is_written(self) -> bool {
        !matches!(self, Self::Channel(_) | Self::Flag(_) | Self::ScanCounter)
    }
}

impl Cell {
    pub fn has(&self, wanted: impl Fn(Role) -> bool) -> bool {
        self.points.iter().any(|&(role, _)| wanted(role))
    }
}

impl Rig {
    /// Everything that has an address.
    pub fn points(&self) -> impl Iterator<Item = (Role, Point)> {
        let channels = self.channels.iter().enumerate().map(|(i, c)| (Role::Channel(i), c.point));
        let flags = self.flags.iter().enumerate().map(|(i, f)| (Role::Flag(i), f.point));
        let setpoints =
            self.setpoints.iter().enumerate().map(|(i, s)| (Role::Setpoint(i), s.point));
        let outputs = self.outputs.iter().enumerate().map(|(i, o)| (Role::Output(i), o.point));
        let handshake = (self.handshake.iter()).flat_map(|handshake| {
            [(Role::Heartbeat, handshake.heartbeat), (Role::Mode, handshake.mode)]
        });
        let scan = self.scan_counter.map(|point| (Role::ScanCounter, point));
        channels.chain(flags).chain(scan).chain(handshake).chain(setpoints).chain(outputs)
    }

    /// A point's key in the rig file.
    pub fn name_of(&self, role: Role) -> &str {
        match role {
            Role::Channel(index) => &self.channels[index].name,
            Role::Flag(index) => &self.flags[index].name,
            Role::Setpoint(index) => &self.setpoints[index].name,
            Role::Output(index) => &self.outputs[index].name,
            Role::ScanCounter => "scan_counter",
            Role::Heartbeat => "heartbeat",
            Role::Mode => "mode",
        }
    }

    /// The devices that take turns on each line, by index. The PLC's line comes first.
    pub fn lines(&self) -> Vec<Vec<usize>> {
        let mut lines: Vec<Vec<usize>> = Vec::new();
        for (index, device) in self.devices.iter().enumerate() {
            let shared =
                |other: &usize| self.devices[*other].transport.shares_line(&device.transport);
            match lines.iter_mut().find(|line| line.iter().any(shared)) {
                Some(line) => line.push(index),
                None => lines.push(vec![index]),
            }
        }
        lines
    }
}

impl Plan {
    pub fn of(rig: &Rig, index: usize) -> Self {
        let device = &rig.devices[index];
        let mut points: Vec<_> = rig.points().filter(|(_, point)| point.device == index).collect();
        points.sort_by_key(|(_, point)| (point.table, point.address));
        let (written, inputs): (Vec<_>, Vec<_>) = points.iter().partition(|p| p.0.is_written());

        let mut reads: Vec<Block> = Vec::new();
        for (_, point) in &inputs {
            let most = if point.table.is_bits() { MOST_BITS } else { device.max_registers.into() };
            let block = Block::of(point);
            if !reads.last_mut().is_some_and(|last| last.absorb(block, device.read_gap, most)) {
                reads.push(block);
            }
        }

        let mut cells: Vec<Cell> = Vec::new();
        // A rig without a handshake is never written to.
        for (role, point) in written.into_iter().filter(|_| rig.handshake.is_some()) {
            let (block, shared) = (Block::of(&point), point.shared && !point.table.is_bits());
            match cells.last_mut() {
                Some(cell)
                    if cell.block.table == block.table && cell.block.end() > block.start.into() =>
                {
                    cell.block.absorb(block, 0, u32::MAX);
                    cell.points.push((role, point));
                    cell.shared |= shared;
                }
                _ => cells.push(Cell { block, points: vec![(role, point)], shared }),
            }
        }
        Self { reads, inputs, cells }
    }

    /// Joins neighbouring cells into the fewest writes, as ranges of `cells`. Only cells of the
    /// same `group` are joined.
    pub fn writes<G: PartialEq>(
        &self,
        device: &Device,
        group: impl Fn(usize) -> G,
    ) -> Vec<(Block, std::ops::Range<usize>)> {
        let most = if device.single_writes { 0 } else { device.max_registers.min(MOST_WRITTEN) };
        let mut writes: Vec<(Block, std::ops::Range<usize>)> = Vec::new();
        for (index, cell) in self.cells.iter().enumerate() {
            if let Some((block, cells)) = writes.last_mut()
                && !(cell.shared || self.cells[cells.start].shared)
                && group(cells.start) == group(index)
                && block.absorb(cell.block, 0, most.into())
            {
                cells.end += 1;
            } else {
                writes.push((cell.block, index..index + 1));
            }
        }
        writes
    }

    /// The RTU bytes of each request of a poll under load, with those of its reply. What changes
    /// seldom, such as a mode or an output in a frame of its own, is left out.
    pub fn exchanges(&self, device: &Device) -> Vec<usize> {
        let mut reads = self.reads.clone();
        let mut writes = self.writes(device, |_| ());
        writes.retain(|(_, cells)| {
            let moves = |role| matches!(role, Role::Setpoint(_) | Role::Heartbeat);
            self.cells[cells.clone()].iter().any(|cell| cell.has(moves))
        });
        let mut exchanges = Vec::new();
        for (block, cells) in writes {
            let holding = |block: &Block| block.table == Table::Holding;
            let shared = self.cells[cells.start].shared;
            if shared {
                exchanges.push(13 + block.bytes());
            }
            let joined = device.read_write && holding(&block) && !shared && reads == self.reads;
            match reads.iter().position(holding).filter(|_| joined) {
                Some(read) => exchanges.push(18 + block.bytes() + reads.remove(read).bytes()),
                None if device.single_writes || block.count == 1 => {
                    exchanges.extend((0..block.count).map(|_| 16));
                }
                None => exchanges.push(17 + block.bytes()),
            }
        }
        exchanges.extend(reads.iter().map(|read| 13 + read.bytes()));
        exchanges
    }
}

impl Device {
    /// Seconds for which an exchange of so many bytes holds the line, if the device answers at once.
    pub fn exchange_time(&self, bytes: usize) -> f64 {
        self.transport.time_of(bytes) + 2.0 * self.transport.silence()
    }
}
