//! A growing crack, seen cycle by cycle as a loss of stiffness or of peak force.

use serde::{Deserialize, Serialize};

use super::{Settings, settings::Thresholds, track::median};
use crate::units::Dimension;

/// The share of its modulus that steel loses with each kelvin, at most.
const SOFTENING: f64 = 4e-4;

/// What one finished cycle showed.
#[derive(Clone, Copy, Debug, Default)]
pub struct CycleFacts {
    pub stiffness: Option<f64>,
    pub peak_force: Option<f64>,
    pub temperature: Option<f64>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Crack {
    Warning(String),
    /// The loss at which the programme ends the test.
    End(String),
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct CrackWatch {
    thresholds: Thresholds,
    cycles: u64,
    stiffness: Trend,
    peak_force: Trend,
    /// The loss of stiffness at the last warning.
    warned_at: f64,
}

/// A value a cycle, against its baseline. Both are medians of five, so one odd cycle moves neither.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
struct Trend {
    /// Value and temperature, oldest first.
    recent: Vec<(f64, Option<f64>)>,
    baseline: Option<(f64, Option<f64>)>,
}

struct Loss {
    share: f64,
    from: f64,
    to: f64,
}

impl CrackWatch {
    pub fn new(settings: &Settings) -> Self {
        let (stiffness, peak_force) = Default::default();
        Self { thresholds: settings.thresholds(), cycles: 0, stiffness, peak_force, warned_at: 0.0 }
    }

    /// Takes a new baseline, for cycles with other loads.
    pub fn restart(&mut self) {
        (self.cycles, self.stiffness, self.peak_force, self.warned_at) = Default::default();
    }

    pub fn observe(&mut self, facts: &CycleFacts) -> Option<Crack> {
        self.cycles += 1;
        if self.cycles <= u64::from(self.thresholds.settling_cycles) {
            return None;
        }
        let stiffness = self.stiffness.observe(facts.stiffness, facts.temperature);
        let peak_force = self.peak_force.observe(facts.peak_force, facts.temperature);
        let Thresholds { end_at_stiffness_loss, end_at_peak_force_loss, .. } = self.thresholds;
        for (name, dimension, loss, end) in [
            ("stiffness", Dimension::Stiffness, &stiffness, end_at_stiffness_loss),
            ("peak force", Dimension::Force, &peak_force, end_at_peak_force_loss),
        ] {
            if let Some((loss, end)) =
                loss.as_ref().zip(end).filter(|(loss, end)| loss.share >= *end)
            {
                let (loss, end) = (loss.describe(name, dimension), Dimension::Ratio.show(end));
                return Some(Crack::End(format!("{loss}; the programme ends the test at {end}")));
            }
        }
        // Each doubling of the loss is worth another warning.
        let next = self.thresholds.crack_warning.max(2.0 * self.warned_at);
        let loss = stiffness.filter(|loss| loss.share >= next)?;
        self.warned_at = loss.share;
        let loss = loss.describe("stiffness", Dimension::Stiffness);
        Some(Crack::Warning(format!("a crack may be growing: {loss}; inspect the specimen")))
    }
}

impl Trend {
    fn observe(&mut self, value: Option<f64>, temperature: Option<f64>) -> Option<Loss> {
        if self.recent.len() >= 5 {
            self.recent.remove(0);
        }
        self.recent.push((value.map(f64::abs).filter(|v| v.is_normal())?, temperature));
        let recent = <[_; 5]>::try_from(self.recent.as_slice()).ok()?;
        let to = median(recent.map(|(value, _)| value));
        let temperatures = || recent.iter().filter_map(|(_, temperature)| *temperature);
        let (from, coldest) = *self.baseline.get_or_insert((to, temperatures().reduce(f64::min)));
        // How much of the specimen is hot is not known, so heat is given all that it could explain.
        let warming = temperatures().reduce(f64::max).zip(coldest).map_or(0.0, |(a, b)| a - b);
        let softened = 1.0 - (SOFTENING * warming).clamp(0.0, 0.5);
        Some(Loss { share: 1.0 - to / (from * softened), from, to })
    }
}

impl Loss {
    fn describe(&self, name: &str, dimension: Dimension) -> String {
        let (from, to) = (dimension.show(self.from), dimension.show(self.to));
        format!("the {name} has fallen by {:.1} %, from {from} to {to}", 100.0 * self.share)
    }
}
