//! What a demand puts into a device's registers, and in which order.

use std::ops::Range;

use super::now;
use crate::rig::{
    Demand, Device, Mode, Rig,
    plan::{Block, Cell, Plan, Role},
};

/// One write request, and the cells that it covers.
#[derive(Clone, Debug)]
pub struct Write {
    pub block: Block,
    pub cells: Range<usize>,
}

pub struct Writes {
    /// For each cell, what the demand asks for and what the device is known to hold.
    wanted: Vec<[u16; 2]>,
    held: Vec<Option<[u16; 2]>>,
    /// Seconds after which everything is written again, changed or not.
    refresh: f64,
    refreshed_at: f64,
    heartbeat: u16,
    wanted_mode: Mode,
    pub held_mode: Mode,
}

impl Writes {
    pub fn new(plan: &Plan, is_plc: bool) -> Self {
        Self {
            wanted: vec![[0; 2]; plan.cells.len()],
            held: vec![None; plan.cells.len()],
            // Small controllers may keep a setpoint in memory that wears out.
            refresh: if is_plc { 1.0 } else { 10.0 },
            refreshed_at: 0.0,
            heartbeat: fastrand::u16(..),
            wanted_mode: Mode::Safe,
            held_mode: Mode::Safe,
        }
    }

    /// A write that failed may or may not have been carried out.
    pub fn forget(&mut self) {
        self.held.fill(None);
    }

    pub fn confirm(&mut self, plan: &Plan, cells: Range<usize>) {
        for index in cells {
            self.held[index] = Some(self.wanted[index]);
            if plan.cells[index].has(|role| role == Role::Mode) {
                self.held_mode = self.wanted_mode;
            }
        }
    }

    /// Whether the device has confirmed all of the last demand.
    pub fn are_held(&self) -> bool {
        self.wanted.iter().zip(&self.held).all(|(wanted, held)| Some(*wanted) == *held)
    }

    pub fn words(&self, plan: &Plan, cells: Range<usize>) -> Vec<u16> {
        let of = |index: usize| &self.wanted[index][..plan.cells[index].block.count.into()];
        cells.flat_map(of).copied().collect()
    }

    /// The writes that bring a demand to the device, in a safe order.
    pub fn of(&mut self, rig: &Rig, device: &Device, plan: &Plan, demand: &Demand) -> Vec<Write> {
        if now() - self.refreshed_at > self.refresh {
            self.refreshed_at = now();
            self.forget();
        }
        // Kept positive, for a PLC that reads it as signed.
        self.heartbeat = self.heartbeat.wrapping_add(1) & 0x7fff;
        self.wanted_mode = demand.mode;
        for (wanted, cell) in self.wanted.iter_mut().zip(&plan.cells) {
            *wanted = contents(rig, cell, demand, self.heartbeat);
        }

        let has_mode = |cells: &Range<usize>| {
            plan.cells[cells.clone()].iter().any(|cell| cell.has(|role| role == Role::Mode))
        };
        let turn = |index: usize| {
            let turns = plan.cells[index].points.iter().map(|p| self.turn(rig, demand, p.0));
            turns.max().unwrap_or(Turn::Setpoint)
        };
        let mut writes = plan.writes(device, |_| ());
        if demand.mode != self.held_mode {
            // What shares the mode's frame changes with it, in one scan.
            let along = writes.iter().map(|w| w.1.clone()).find(has_mode).unwrap_or(0..0);
            writes = plan.writes(device, |i| !along.contains(&i) && turn(i) == Turn::OldSetpoint);
        }
        writes.retain(|(_, cells)| cells.clone().any(|i| self.held[i] != Some(self.wanted[i])));
        writes.sort_by_key(|(_, cells)| match (demand.mode, has_mode(cells)) {
            (Mode::Safe, true) => None,
            (_, true) => Some(Turn::Mode),
            (_, false) => cells.clone().map(turn).max(),
        });
        writes.into_iter().map(|(block, cells)| Write { block, cells }).collect()
    }

    fn turn(&self, rig: &Rig, demand: &Demand, role: Role) -> Turn {
        match role {
            Role::Output(index) if demand.output(Some(index)) => Turn::SwitchOn,
            Role::Output(_) => Turn::SwitchOff,
            Role::Heartbeat => Turn::Heartbeat,
            Role::Mode => Turn::Mode,
            _ => match (self.held_mode, demand.mode, rig.name_of(role)) {
                (Mode::Force, Mode::Stroke, "force" | "p1" | "p2")
                | (Mode::Stroke, Mode::Force, "stroke") => Turn::OldSetpoint,
                _ => Turn::Setpoint,
            },
        }
    }
}

/// The order of writes. The safe mode goes before all of them: until it has arrived, a stroke
/// setpoint of zero would be followed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Turn {
    SwitchOff,
    Setpoint,
    SwitchOn,
    /// Before the mode, or a PLC that has waited long for it would trip at once.
    Heartbeat,
    Mode,
    /// The PLC follows it until the mode has changed.
    OldSetpoint,
}

fn contents(rig: &Rig, cell: &Cell, demand: &Demand, heartbeat: u16) -> [u16; 2] {
    let mut words = [0; 2];
    for &(role, point) in &cell.points {
        let counts = match role {
            Role::Setpoint(index) => {
                let setpoint = &rig.setpoints[index];
                let asked =
                    demand.setpoints.get(index).copied().filter(|counts| counts.is_finite());
                asked.unwrap_or_else(|| setpoint.counts(setpoint.safe))
            }
            Role::Output(index) => point.switched(demand.output(Some(index))),
            Role::Mode => rig.handshake.as_ref().map_or(0, |h| h.number(demand.mode)).into(),
            _ if point.bit.is_some() || point.table.is_bits() => (heartbeat & 1).into(),
            _ => heartbeat.into(),
        };
        let own = words.iter_mut().skip(cell.block.offset(&point).unwrap_or(0));
        own.zip(point.encode(point.kind.nearest(counts))).for_each(|(word, bits)| *word |= bits);
    }
    words
}
