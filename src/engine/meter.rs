//! Measures one cycle: its extremes, stiffness and loop energy.

use serde::{Deserialize, Serialize};

use super::Cycle;
use crate::programme::{Axes, Axis};

/// The share of the force's variance that a straight line must explain to give a stiffness.
const STRAIGHT: f64 = 0.8;

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Meter {
    start: f64,
    pub extremes: Axes<Option<(f64, f64)>>,
    /// Stroke and force at the first and the last sample. Sums count from the first.
    ends: Option<[(f64, f64); 2]>,
    /// Of 1, s, F, s², F² and s·F.
    sums: [f64; 6],
    work: f64,
}

impl Meter {
    pub fn new(start: f64) -> Self {
        Self { start, ..Self::default() }
    }

    pub fn observe(&mut self, axes: &Axes<Option<f64>>) {
        for (axis, &value) in axes.given() {
            let (low, high) = self.extremes[axis].unwrap_or((value, value));
            self.extremes[axis] = Some((low.min(value), high.max(value)));
        }
        if let Some(point) = axes[Axis::Stroke].zip(axes[Axis::Force]) {
            let [first, last] = self.ends.get_or_insert([point; 2]);
            self.work += (point.1 + last.1) / 2.0 * (point.0 - last.0);
            *last = point;
            let (s, f) = (point.0 - first.0, point.1 - first.1);
            for (sum, term) in self.sums.iter_mut().zip([1.0, s, f, s * s, f * f, s * f]) {
                *sum += term;
            }
        }
    }

    /// `axial` says whether force or stroke was cycled; if not, there is no loop to measure.
    pub fn cycle(&self, number: u64, end: f64, valid: bool, axial: bool) -> Cycle {
        let [n, s, f, ss, ff, sf] = self.sums;
        let (across, up, both) = (n * ss - s * s, n * ff - f * f, n * sf - s * f);
        let straight = axial && across > 0.0 && both * both > STRAIGHT * across * up;
        // A straight line back to the first point closes the loop.
        let closed = |[a, b]: [(f64, f64); 2]| self.work + (a.1 + b.1) / 2.0 * (a.0 - b.0);
        let Axes([force, stroke, torque, temperature]) = self.extremes;
        Cycle {
            number,
            start: self.start,
            end,
            valid,
            force,
            stroke,
            torque,
            temperature,
            stiffness: straight.then(|| both / across),
            energy: self.ends.filter(|_| axial).map(closed),
        }
    }
}
