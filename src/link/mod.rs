//! Modbus RTU and TCP: request plan, timing, checking replies, reconnecting.

mod bus;
mod claim;
mod clock;
mod diagnose;
mod error;
mod frame;
mod gate;
mod journal;
mod port;
mod probe;
mod request;
mod secondary;
mod station;
#[cfg(test)]
mod tests;
mod trust;
mod writes;

use std::sync::Arc;

use bus::Bus;
pub use claim::{Place, Sign};
pub use clock::{now, sleep_until, take_precedence};
pub use error::{Cause, LinkError};
pub use frame::{checksum, is_sound};
pub use port::open_serial;
pub use probe::Survey;
use secondary::{LetterBox, Secondary, Worker, most_due};
use station::Station;

use crate::rig::{Demand, Mode, Rig, Sample};

/// The fewest seconds from one failed exchange to the next, so that an outage burns no CPU.
const RETRY: f64 = 0.01;
/// Seconds for which [`Link::finish`] keeps trying.
const PERSISTENCE: f64 = 2.0;
/// Seconds for which the first exchange waits for the other devices' first readings.
const WELCOME: f64 = 0.5;
/// Seconds that a neighbour of the PLC may take to answer where the polls leave it no gap.
const FORCED_TURN: f64 = 0.03;
/// Seconds without an answer in which a PLC may have restarted.
const BOOT: f64 = 0.15;

#[derive(Clone, Copy, Debug, Default)]
pub struct Options {
    /// Print every frame on standard error.
    pub trace: bool,
}

/// The way to all of a rig's devices.
pub struct Link {
    rig: Arc<Rig>,
    bus: Bus,
    plc: Station,
    /// The other devices on the PLC's line, which get their turn between its polls.
    neighbours: Vec<Secondary>,
    workers: Vec<Worker>,
    letter_boxes: Vec<LetterBox>,
    started: bool,
    /// When the last exchange failed, unless one has succeeded since.
    failed_at: Option<f64>,
    answered_at: f64,

    /// Failed exchanges that wrote, since the last such one that succeeded or a failed read.
    failed_writes: u32,
    /// The mode last sent; none while the rig is as it was found, or confirmed safe.
    sent: Option<Mode>,
    neighbour_served_at: f64,
}

impl Link {
    /// Opens nothing yet. Make it on the thread that polls.
    pub fn new(rig: &Rig, options: Options) -> Result<Self, LinkError> {
        clock::sharpen();
        let rig = Arc::new(rig.clone());
        let failed =
            |index: usize, error: std::io::Error| LinkError::new(&rig.devices[index], error.into());
        let bus =
            |index| Bus::new(&rig.devices[index], options.trace).map_err(|e| failed(index, e));
        let (mut neighbours, mut workers, mut letter_boxes) = (Vec::new(), Vec::new(), Vec::new());
        for line in rig.lines() {
            let others = line.iter().filter(|&&index| index != 0);
            let devices: Vec<_> = others.map(|&index| Secondary::new(&rig, index, &line)).collect();
            letter_boxes.extend(devices.iter().map(|device| device.letters.clone()));
            match line[0] {
                0 => neighbours = devices,
                first => {
                    workers.push(Worker::start(bus(first)?, devices).map_err(|e| failed(first, e))?)
                }
            }
        }
        Ok(Self {
            bus: bus(0)?,
            plc: Station::new(&rig, 0),
            neighbours,
            workers,
            letter_boxes,
            started: false,
            failed_at: None,
            answered_at: 0.0,

            failed_writes: 0,
            sent: None,
            neighbour_served_at: 0.0,
            rig,
        })
    }

    /// One poll of the PLC. Without a demand nothing is written to any device.
    ///
    /// After a failure the rig may no longer be as the demand supposes, so the next exchange only
    /// reads. A safe demand always goes out at once.
    pub fn exchange(&mut self, demand: Option<&Demand>) -> Result<Sample, LinkError> {
        let demand = demand.filter(|_| self.rig.handshake.is_some());
        let safe = demand.is_some_and(|demand| demand.mode == Mode::Safe);
        let going_safe = safe && self.sent != Some(Mode::Safe);
        self.sent = demand.map(|demand| demand.mode).or(self.sent);
        let hurry = self.letter_boxes.iter().filter(|b| b.open().post(demand)).count() > 0;
        if hurry || !self.started {
            self.workers.iter().for_each(Worker::wake);
        }
        if !going_safe {
            sleep_until(self.failed_at.map_or(0.0, |time| time + RETRY));
            self.serve_the_others();
        }
        let result = self.poll_plc(demand, safe);
        self.failed_at = result.is_err().then(now);
        let sample = Sample { restarted: result?, ..self.sample() };
        self.answered_at = sample.time;
        Ok(sample)
    }

    /// Sleeps until the next poll, and meanwhile lets the PLC's neighbours use its line.
    pub fn wait_until(&mut self, time: f64) {
        // A second request in the same gap must find at least half of it left.
        let mut least = 0.0;
        while let Some(next) = most_due(&mut self.neighbours).filter(|_| self.started) {
            if next.due() > now() || time - now() < next.turn.max(least) {
                break;
            }
            self.serve_neighbour(time);
            least = self.rig.nominal_poll() / 2.0;
        }
        sleep_until(time);
    }

    /// Writes a demand to every device, with retries, and tells whether all have confirmed it.
    pub fn finish(&mut self, demand: &Demand) -> bool {
        if self.rig.handshake.is_none() {
            return true;
        }
        let (began, mut plc_holds, mut polled_at) = (now(), false, 0.0);
        self.started = true;
        self.plc.writes.forget();
        self.letter_boxes.iter().for_each(|letters| letters.open().held = None);
        let confirmed = loop {
            let mut waiting = self.letter_boxes.clone();
            waiting.retain(|letters| letters.open().held.as_ref() != Some(demand));
            if (plc_holds && waiting.is_empty()) || now() - began > PERSISTENCE {
                break plc_holds && waiting.is_empty();
            }
            waiting.iter().for_each(|letters| letters.open().insist(demand));
            self.workers.iter().for_each(Worker::wake);
            // The PLC keeps its heartbeat while the others are waited for.
            if !plc_holds || now() - polled_at > self.rig.nominal_poll() - RETRY {
                polled_at = now();
                // Its reads may fail; only the writes count here.
                let _ = self.plc.poll(&mut self.bus, Some(demand));
                plc_holds |= self.plc.writes.are_held();
            }
            for neighbour in &mut self.neighbours {
                if neighbour.due() <= now() {
                    neighbour.step(&mut self.bus);
                }
            }
            sleep_until(now() + RETRY);
        };
        self.sent = Some(demand.mode).filter(|&mode| !confirmed || mode != Mode::Safe);
        confirmed
    }

    /// What is wrong with each device beside the PLC whose last poll failed.
    pub fn troubles(&self) -> Vec<LinkError> {
        self.letter_boxes.iter().filter_map(|letters| letters.open().failure.clone()).collect()
    }

    /// The last frames on the PLC's line, oldest first.
    pub fn last_frames(&self) -> Vec<String> {
        self.bus.journal.lines()
    }

    /// Whether the PLC is a simulated one. Known once an exchange has reached it.
    pub fn is_simulated(&self) -> bool {
        self.bus.simulated || self.plc.device.simulated
    }

    /// Tells whether the PLC has restarted.
    fn poll_plc(&mut self, demand: Option<&Demand>, safe: bool) -> Result<bool, LinkError> {
        if demand.is_none() || (self.failed_at.is_some() && !safe) {
            self.plc.poll(&mut self.bus, None).inspect_err(|_| self.failed_writes = 0)?;
            let restarted = demand.is_some()
                && now() - self.answered_at > BOOT
                && self.plc.has_lost_its_mode(&mut self.bus);
            // A PLC that can be read but never written is one outage, not a string of them.
            if demand.is_none() || restarted || self.failed_writes < 2 {
                return Ok(restarted);
            }
        }
        let result = self.plc.poll(&mut self.bus, demand);
        self.failed_writes = if result.is_ok() { 0 } else { self.failed_writes.saturating_add(1) };
        result.map(|()| false)
    }

    /// Waits for the other devices' first readings; later, gives a neighbour the turn that it has
    /// not found between the polls.
    fn serve_the_others(&mut self) {
        let began = now();
        if !std::mem::replace(&mut self.started, true) {
            let untried = |letters: &LetterBox| {
                let letters = letters.open();
                letters.reading.is_none() && letters.failure.is_none()
            };
            while self.letter_boxes.iter().any(untried) && now() - began < WELCOME {
                match self.neighbours.iter_mut().find(|neighbour| untried(&neighbour.letters)) {
                    Some(neighbour) => neighbour.step(&mut self.bus),
                    None => sleep_until(now() + 1e-3),
                }
            }
            self.neighbour_served_at = now();
        } else if let Some(next) = most_due(&mut self.neighbours) {
            let patience = self.rig.poll.map_or(0.0, |poll| (4.0 * poll).max(0.2));
            if next.due().max(self.neighbour_served_at) + patience <= began {
                let deadline = began + next.turn + FORCED_TURN;
                self.serve_neighbour(deadline);
            }
        }
    }

    fn serve_neighbour(&mut self, deadline: f64) {
        self.bus.deadline = Some(deadline);
        if let Some(next) = most_due(&mut self.neighbours) {
            next.step(&mut self.bus);
        }
        self.bus.deadline = None;
        self.neighbour_served_at = now();
    }

    fn sample(&self) -> Sample {
        let mut sample =
            Sample { counts: vec![None; self.rig.channels.len()], ..Sample::default() };
        sample.time = self.plc.fill(&mut sample).unwrap_or_else(now);
        for letters in &self.letter_boxes {
            let letters = letters.open();
            sample.failing.extend(letters.failure.as_ref().map(|_| letters.device));
            let Some((reading, _)) = letters.reading.as_ref().filter(|r| sample.time < r.1) else {
                continue;
            };
            for (counts, theirs) in sample.counts.iter_mut().zip(&reading.counts) {
                *counts = counts.or(*theirs);
            }
            sample.flags.known |= reading.flags.known;
            sample.flags.set |= reading.flags.set;
        }
        sample
    }
}

impl Drop for Link {
    /// Also on a panic.
    fn drop(&mut self) {
        if self.sent.is_some() {
            let safe = Demand::safe(&self.rig);
            self.finish(&safe);
        }
    }
}
