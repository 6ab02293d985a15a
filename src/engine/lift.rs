//! One cycled axis: its command through a cycle, and the trim of peak control.

use serde::{Deserialize, Serialize};

use crate::programme::Swing;

/// The share of an error that one cycle corrects. Less than all, so that it never overshoots.
const GAIN: f64 = 0.6;

/// Each end is changed only while the wave is at the other, so the command never jumps.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Lift {
    low: f64,
    high: f64,
    rising: bool,
    /// What the next fall aims at. The first rise starts from wherever the load stood.
    next_low: f64,
    /// The extremes since the last rise and the last fall began, so that lag hides neither.
    peak: Option<f64>,
    valley: Option<f64>,
}

/// How far the ends may be trimmed.
pub struct Trim {
    pub share: f64,
    pub bounds: (f64, f64),
    /// The last fall goes to the programmed valley, since the load will stay there.
    pub last: bool,
}

impl Lift {
    pub fn new(swing: &Swing, entry: f64, rising: bool) -> Self {
        let leads = swing.phase == 0.0;
        Self {
            low: if leads { entry } else { swing.min },
            high: swing.max,
            rising,
            next_low: swing.min,
            peak: leads.then_some(entry),
            valley: None,
        }
    }

    pub fn observe(&mut self, measured: f64) {
        self.peak = self.peak.map(|peak| peak.max(measured));
        self.valley = self.valley.map(|valley| valley.min(measured));
    }

    /// The command at a level of the wave.
    pub fn command(&mut self, swing: &Swing, (level, rising): (f64, bool), trim: &Trim) -> f64 {
        if rising != self.rising {
            self.rising = rising;
            let most = trim.share * swing.range();
            let correct = |command: f64, target: f64, reached: Option<f64>| {
                let command = command + reached.map_or(0.0, |reached| GAIN * (target - reached));
                command.clamp(target - most, target + most).max(trim.bounds.0).min(trim.bounds.1)
            };
            let middle = (swing.min + swing.max) / 2.0;
            if rising {
                self.high = correct(self.high, swing.max, self.peak.replace(middle));
            } else {
                self.next_low = correct(self.next_low, swing.min, self.valley.replace(middle));
                self.low = if trim.last { swing.min } else { self.next_low };
            }
        }
        self.low + (self.high - self.low) * level
    }
}
