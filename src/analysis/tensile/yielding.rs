//! Where a curve leaves its straight part.

use super::curve::Bin;
use crate::analysis::{
    finding::Outcome,
    median,
    straight::{self, Straight},
};

/// A pull's curve with its straight part.
#[derive(Clone, Debug)]
pub struct Loading {
    pub bins: Vec<Bin>,
    pub straight: Straight,
}

impl Loading {
    pub fn new(bins: Vec<Bin>) -> Result<Self, String> {
        let curve: Vec<(f64, f64)> = bins.iter().map(|bin| (bin.load, bin.strain)).collect();
        straight::find(&curve).map(|straight| Self { bins, straight })
    }

    /// Counted from where the straight part, drawn on, meets zero load.
    pub fn total(&self, bin: &Bin) -> f64 {
        bin.strain - self.straight.line.intercept
    }

    pub fn plastic(&self, bin: &Bin) -> f64 {
        bin.strain - self.straight.line.at(bin.load)
    }

    /// The load at which a measure of strain passes a value for good.
    fn crossing(&self, strain: impl Fn(&Bin) -> f64, value: f64) -> Option<Outcome> {
        let past = |bin: &Bin| strain(bin) >= value;
        let stays = |&at: &usize| self.bins[at..].iter().take(3).all(past);
        let at = (1..self.bins.len()).filter(|&at| !past(&self.bins[at - 1])).find(stays)?;
        let (before, after) = (&self.bins[at - 1], &self.bins[at]);
        let highest = self.bins[..at].iter().map(|bin| bin.load).fold(0.0, f64::max);
        if after.load < 0.75 * highest {
            return Some(Err("the specimen gave way before it got so far".into()));
        }
        if (after.load - before.load).abs() > 0.12 * highest && self.plastic(after) > 5e-4 {
            return Some(Err("the samples lie too far apart there".into()));
        }
        let share = (value - strain(before)) / (strain(after) - strain(before));
        Some(Ok(before.load + share * (after.load - before.load)))
    }

    /// The load at a plastic strain.
    pub fn proof(&self, offset: f64) -> Outcome {
        let beyond = |bin: &Bin| match bin.time < self.bins[self.straight.end].time {
            true => 0.0,
            false => self.plastic(bin),
        };
        let short = || Err(format!("the plastic strain stayed under {} %", offset * 100.0));
        self.crossing(beyond, offset).unwrap_or_else(short)
    }

    /// The load at a total strain.
    pub fn under_load(&self, strain: f64) -> Outcome {
        let short = || Err(format!("the strain stayed under {} %", strain * 100.0));
        self.crossing(|bin| self.total(bin), strain).unwrap_or_else(short)
    }

    /// The first peak at the onset of yield, if the load then falls by 0.5 % and stays below the
    /// peak over 0.05 % of strain. A fall that only leads to the break is none.
    pub fn upper_yield(&self, largest: f64) -> Option<Bin> {
        let after = &self.bins[self.straight.end..];
        let least = 0.85 * self.proof(0.002).ok()?;
        let noise = noise(after);
        let (mut peak, mut trough) = (*after.first()?, f64::INFINITY);
        for (index, bin) in after.iter().enumerate() {
            if bin.load > peak.load {
                (peak, trough) = (*bin, f64::INFINITY);
                if self.plastic(&peak) > 0.005 {
                    return None;
                }
            }
            // A dip during a halt is relaxation; a true drop lasts while the strain goes on.
            if bin.strain - peak.strain >= 5e-4 {
                trough = trough.min(bin.load);
            }
            if peak.load >= least && peak.load - trough >= (0.005 * peak.load).max(6.0 * noise) {
                let mut lowest = *bin;
                let levels_off = after[index..].iter().any(|later| {
                    lowest = if later.load < lowest.load { *later } else { lowest };
                    later.strain - lowest.strain > 0.003 && lowest.load > 0.7 * peak.load
                });
                return (levels_off || largest > 1.005 * peak.peak).then_some(peak);
            }
        }
        None
    }
}

/// The standard deviation of the load's noise, from the median of its second differences.
fn noise(bins: &[Bin]) -> f64 {
    let bend = |w: &[Bin]| (w[0].load - 2.0 * w[1].load + w[2].load).abs();
    median(bins.windows(3).map(bend).collect()).map_or(0.0, |median| median / 1.65)
}
