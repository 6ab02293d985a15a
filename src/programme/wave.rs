//! The shape of one cycle.

use std::f64::consts::PI;

/// A rise, a dwell, a fall and a dwell, in seconds. Sine and triangle have no dwells.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Wave {
    pub rise: f64,
    pub dwell_high: f64,
    pub fall: f64,
    pub dwell_low: f64,
    /// Whether rise and fall are halves of a sine.
    pub smooth: bool,
}

impl Wave {
    pub fn even(period: f64, smooth: bool) -> Self {
        Self { rise: period / 2.0, dwell_high: 0.0, fall: period / 2.0, dwell_low: 0.0, smooth }
    }

    pub fn period(&self) -> f64 {
        self.rise + self.dwell_high + self.fall + self.dwell_low
    }

    /// The level from 0 to 1 at a time in the cycle, and whether the fall is yet to begin.
    pub fn level(&self, time: f64) -> (f64, bool) {
        let falling = time - self.rise - self.dwell_high;
        let straight = if falling < 0.0 { time / self.rise } else { 1.0 - falling / self.fall };
        let straight = straight.clamp(0.0, 1.0);
        (if self.smooth { 0.5 - 0.5 * (PI * straight).cos() } else { straight }, falling < 0.0)
    }

    /// [`Self::level`] for an axis that lags by a share of the period.
    pub fn lagging(&self, time: f64, phase: f64) -> (f64, bool) {
        let time = time - phase * self.period();
        self.level(if time < 0.0 { time + self.period() } else { time })
    }

    pub fn name(&self) -> &'static str {
        match (self.smooth, self.dwell_high + self.dwell_low > 0.0) {
            (true, _) => "sine",
            (false, false) => "triangle",
            (false, true) => "trapezoid",
        }
    }
}
