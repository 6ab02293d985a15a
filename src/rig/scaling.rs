//! From a register's counts to a value, and back.

use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Scaling {
    pub scale: f64,
    pub offset: f64,
    /// Counts outside these come from a broken sensor.
    pub valid: Option<(f64, f64)>,
    /// Calibration: readings in rising order, each with its true value. Empty, or two and more.
    pub table: Vec<(f64, f64)>,
}

impl Scaling {
    /// Counts of the given size, with no offset, range or calibration.
    pub fn plain(scale: f64) -> Self {
        Self { scale, offset: 0.0, valid: None, table: Vec::new() }
    }

    /// The reading before calibration.
    pub fn linear(&self, counts: f64) -> f64 {
        counts * self.scale + self.offset
    }

    /// The true value; none for counts that no sound sensor gives.
    pub fn value(&self, counts: f64) -> Option<f64> {
        let sound = self.valid.is_none_or(|(low, high)| (low..=high).contains(&counts));
        (sound && counts.is_finite()).then(|| interpolate(&self.table, self.linear(counts), |p| p))
    }

    /// The counts, not yet rounded, that stand for a true value.
    pub fn counts(&self, value: f64) -> f64 {
        (interpolate(&self.table, value, |(x, y)| (y, x)) - self.offset) / self.scale
    }
}

/// Straight between the table's points, and straight on beyond its ends.
fn interpolate(table: &[(f64, f64)], x: f64, axes: impl Fn((f64, f64)) -> (f64, f64)) -> f64 {
    let mut pieces = table.windows(2).map(|pair| (axes(pair[0]), axes(pair[1])));
    let last = pieces.next_back();
    match pieces.find(|(_, end)| x <= end.0).or(last) {
        Some((a, b)) => a.1 + (x - a.0) * (b.1 - a.1) / (b.0 - a.0),
        None => x,
    }
}
