//! Whether a reply on a serial line answers the request just sent. RTU frames carry no number, so
//! after one late reply every later one would pass for the answer to the next request.

use tokio_modbus::ExceptionCode;

use super::{Cause, bus::Bus, now, request::Call};
use crate::rig::{
    Device, Kind, Point,
    plan::{Block, Plan},
};

/// Seconds for which an unanswered request may still haunt the line.
const HAUNTING: f64 = 10.0;
/// The contract's longest scan, in seconds.
const SCAN: f64 = 0.01;

pub struct Trust {
    /// Reads whose replies differ in length from each other and from every regular one.
    markers: Vec<Block>,
    next_marker: usize,
    /// The line's disturbances when a marker last came back; none after a failure.
    proven_at: Option<u64>,
    failed_at: f64,
    /// How many replies may still come for requests that failed.
    owed: u32,
    /// The last reply that carried the scan counter, or else the first block.
    last: Vec<u16>,
    last_at: f64,
    repeating: bool,
    scan: Option<f64>,
    round_trip: f64,
}

impl Trust {
    pub fn new(plan: &Plan) -> Self {
        let written = plan.cells.last().map(|cell| cell.block);
        let shared = plan.cells.iter().filter(|cell| cell.shared).map(|cell| cell.block);
        let regular: Vec<Block> = plan.reads.iter().copied().chain(shared).collect();
        let longest = regular.iter().copied().max_by_key(|block| block.bytes()).or(written);
        let mut markers = Vec::new();
        if let Some(block) = longest {
            let step = if block.table.is_bits() { 8 } else { 1 };
            let counts = (1..block.count).step_by(step).map(|count| Block { count, ..block });
            let unlike = |marker: &Block| {
                !regular.iter().any(|r| r.table == marker.table && r.bytes() == marker.bytes())
            };
            markers.extend(counts.filter(unlike).take(8));
            if markers.is_empty() {
                // The device may well refuse this one, which marks the place just as well.
                markers.push(Block { count: block.count + step as u16, ..block });
            }
        }
        Self {
            markers,
            next_marker: 0,
            proven_at: None,
            failed_at: f64::MIN,
            owed: 0,
            last: Vec::new(),
            last_at: 0.0,
            repeating: false,
            scan: None,
            round_trip: 0.0,
        }
    }

    /// Whether the next reply could be an old one.
    pub fn is_lacking(&self, bus: &Bus, device: &Device) -> bool {
        device.transport.is_rtu() && self.proven_at != Some(bus.disturbances)
    }

    pub fn lose(&mut self, cause: &Cause) {
        self.proven_at = None;
        if *cause != Cause::Mismatched {
            let still_owed = if now() - self.failed_at < HAUNTING { self.owed.min(2) } else { 0 };
            (self.failed_at, self.owed) = (now(), still_owed + 1);
        }
    }

    /// Asks for a marker. A device answers in order, so after its reply no older one is left.
    pub fn regain(&mut self, bus: &mut Bus, device: &Device) -> Result<(), Cause> {
        use ExceptionCode::{IllegalDataAddress, IllegalDataValue, IllegalFunction};
        self.next_marker = (self.next_marker + 1) % self.markers.len().max(1);
        if let Some(&marker) = self.markers.get(self.next_marker) {
            match Call::Read(marker).make(bus, device) {
                Ok(_) => {}
                Err(Cause::Exception { code, .. })
                    if matches!(code, IllegalFunction | IllegalDataAddress | IllegalDataValue)
                        || code == ExceptionCode::ServerDeviceFailure => {}
                Err(cause) => return Err(cause),
            }
        }
        self.proven_at = Some(bus.disturbances);
        Ok(())
    }

    /// Seconds within which the true reply would follow a double.
    fn echo_time(&self, device: &Device) -> f64 {
        (2.0 * self.round_trip + 5e-3).min(device.timeout)
    }

    /// Fails if another reply follows the one in hand.
    pub fn rule_out_double(&self, bus: &mut Bus, device: &Device) -> Result<(), Cause> {
        if device.transport.is_rtu() && !bus.stays_quiet(self.echo_time(device))? {
            bus.abandon(&Cause::Mismatched, false);
            return Err(Cause::Mismatched);
        }
        Ok(())
    }

    /// Looks twice at a reply that may be the last one over again, or one from before a failure.
    /// `scan` is the scan counter and its reading, if the reply carries it.
    pub fn vet(
        &mut self,
        bus: &mut Bus,
        device: &Device,
        words: &[u16],
        scan: Option<(Point, f64)>,
    ) -> Result<(), Cause> {
        if !device.transport.is_rtu() {
            return Ok(());
        }
        let repeated = words == self.last;
        let hasty = bus.round_trip < self.round_trip / 2.0;
        let overdue = scan.is_some() && bus.sent_at - self.last_at > SCAN;
        let wait = self.echo_time(device);
        let doubled =
            repeated && !self.repeating && (hasty || overdue) && !bus.stays_quiet(wait)?;
        let earlier = scan.zip(self.scan).is_some_and(|((point, scan), last)| {
            let (low, high) = point.kind.counts();
            let wrap = if point.kind == Kind::F32 { 2f64.powi(24) } else { high - low + 1.0 };
            point.bit.is_none() && (scan - last).rem_euclid(wrap) > wrap / 2.0
        });
        // A counter that jumps back at once is no restart, and too soon to have run half round.
        // One that merely wraps early costs no more polls than there are replies owed.
        let haunted = self.owed > 0
            && bus.sent_at - self.failed_at < HAUNTING
            && bus.sent_at - self.last_at < 0.5;
        if doubled || (earlier && haunted) {
            (self.scan, self.owed) = (None, self.owed.saturating_sub(1));
            bus.abandon(&Cause::Mismatched, false);
            return Err(Cause::Mismatched);
        }
        if !repeated {
            self.last_at = bus.sent_at;
            words.clone_into(&mut self.last);
        }
        self.repeating = repeated && (self.repeating || hasty || overdue);
        self.scan = scan.map(|(_, scan)| scan);
        self.round_trip += (bus.round_trip - self.round_trip) / 4.0;
        Ok(())
    }
}
