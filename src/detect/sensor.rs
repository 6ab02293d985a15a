//! One channel on its own: glitches, readings out of range, and whether it is alive.

use super::{AGREEING, track::approach};
use crate::rig::{Measurement, Rig};

/// Readings of one value after which a channel stands still.
const STILL: u32 = 8;
/// Counts within which a reading is near zero.
const IDLE: f64 = 100.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Symptom {
    /// It left its course and came back; without a value, it left its range.
    Glitch(Option<f64>),
    OutOfRange,
}

#[derive(Clone, Debug, Default)]
pub struct Sensor {
    /// Samples that one reading lasts, which is more than one on a slower device.
    span: u32,
    smallest_glitch: f64,
    /// Its device is not answering, which is not the sensor's fault.
    pub absent: bool,
    last: Option<f64>,
    last_change: f64,
    usual_change: f64,
    seen: u32,
    /// The first reading that left the course, and the samples since.
    astray: Option<(Option<f64>, u32)>,
    missing: u32,
    unchanged: u32,
    resolution: f64,
    /// The share of samples that turn round by more than a count. Noise shows only while the signal
    /// itself is quiet, so the largest share ever seen is kept too.
    turning: f64,
    liveliness: f64,
    /// Samples near zero, and those of them that turned round.
    idle: (f64, f64),
}

impl Sensor {
    pub fn new(rig: &Rig, index: usize) -> Self {
        let Measurement { range, resolution, .. } = rig.measurements[index];
        let poll = rig.devices.get(rig.channels[index].point.device).and_then(|device| device.poll);
        let span = poll.map_or(1.0, |poll| (poll / rig.nominal_poll()).ceil().clamp(1.0, 1e6));
        let smallest_glitch = (30.0 * resolution).max(range.map_or(0.0, |(a, b)| 0.002 * (b - a)));
        Self { span: span as u32, smallest_glitch, resolution, ..Self::default() }
    }

    pub fn observe(&mut self, value: Option<f64>) -> Option<Symptom> {
        let longest_glitch = (AGREEING - 1) * self.span + self.span / 2;
        let Some(value) = value else {
            self.unchanged = 0;
            if self.absent {
                (self.last, self.astray, self.missing) = (None, None, 0);
                return None;
            }
            self.missing = self.missing.saturating_add(1);
            self.astray = (self.missing <= longest_glitch).then_some((None, self.missing));
            return (self.missing == longest_glitch + 1).then_some(Symptom::OutOfRange);
        };
        self.missing = 0;
        let last = *self.last.get_or_insert(value);
        let change = value - last;
        let usual = self.usual_change.max(self.last_change.abs());
        let far = (12.0 * usual).max(self.smallest_glitch).max(0.02 * last.abs());
        let symptom = match self.astray.take() {
            Some((None, _)) => Some(Symptom::Glitch(None)),
            Some((Some(stray), _)) if change.abs() < 0.4 * (stray - last).abs() => {
                Some(Symptom::Glitch(Some(stray)))
            }
            Some((stray, samples)) if samples < longest_glitch => {
                self.astray = Some((stray, samples + 1));
                return None;
            }
            None if change.abs() > far && self.seen >= STILL => {
                (self.astray, self.unchanged) = (Some((Some(value), 1)), 0);
                return None;
            }
            _ => None,
        };

        self.seen = (self.seen + 1).min(32);
        let weight = 1.0 / f64::from(self.seen);
        self.usual_change = approach(self.usual_change, change.abs(), weight);
        let turned = change * self.last_change < 0.0
            && (change - self.last_change).abs() > 2.5 * self.resolution;
        self.turning = approach(self.turning, f64::from(turned), 1.0 / 16.0);
        self.liveliness = self.liveliness.max(self.turning);
        if change == 0.0 {
            self.unchanged = self.unchanged.saturating_add(1);
        } else {
            if last.abs() < IDLE * self.resolution {
                self.idle.0 += f64::from(self.unchanged) + 1.0;
                self.idle.1 += f64::from(change * self.last_change < 0.0);
            }
            (self.unchanged, self.last_change) = (0, change);
        }
        self.last = Some(value);
        symptom
    }

    pub fn stands_still(&self) -> bool {
        self.unchanged >= STILL * self.span
    }

    /// Whether it has stood still for longer than a reading with noise does by chance.
    pub fn stands_dead_still(&self) -> bool {
        self.unchanged >= 4 * STILL * self.span
    }

    /// Whether it has noise without load too, where many are clamped to zero.
    pub fn flickers_when_idle(&self) -> bool {
        self.idle.0 > 16.0 && self.idle.1 > 0.25 * self.idle.0
    }

    pub fn has_noise(&self) -> bool {
        self.liveliness > 0.25
    }

    /// Whether it has lost its noise at a reading other than zero, where a sound one may be clamped.
    pub fn is_numb(&self) -> bool {
        self.was_lively() && self.last != Some(0.0)
    }

    /// Whether it stands still although it used to have noise.
    pub fn was_lively(&self) -> bool {
        self.has_noise() && self.stands_still()
    }
}
