//! Picks the cycles whose waveforms may go. They are stored first and removed later, so that the
//! last ones are always on disk.

use std::collections::VecDeque;

use super::Cycle;
use crate::programme::Keep;

const LAST_CYCLES: usize = 20;
/// A fracture keeps its 30 s, however short the cycles.
const LAST_SECONDS: f64 = 31.0;
/// Cycles kept on either side of one with an event.
const AROUND: usize = 3;
/// A cycle's samples come after its start, up to and with its end. This is one tick of the store.
const TICK: f64 = 1e-5;

#[derive(Clone, Debug)]
struct Stored {
    from: f64,
    to: f64,
    samples: u64,
    kept: bool,
}

#[derive(Clone, Debug)]
pub struct Thinning {
    keep: Keep,
    recent: VecDeque<Stored>,
    /// How many of the coming cycles are near an event.
    near: usize,
}

impl Thinning {
    pub fn new(keep: Keep) -> Self {
        Self { keep, recent: VecDeque::new(), near: 0 }
    }

    pub fn event(&mut self) {
        self.recent.iter_mut().rev().take(AROUND).for_each(|cycle| cycle.kept = true);
        self.near = AROUND + 1;
    }

    pub fn add(&mut self, cycle: &Cycle, samples: u64) {
        let kept = self.near > 0 || self.keep.keeps(cycle.number);
        self.near = self.near.saturating_sub(1);
        self.recent.push_back(Stored {
            from: cycle.start + TICK,
            to: cycle.end + TICK,
            samples,
            kept,
        });
    }

    /// The times of a cycle that may go now, and its number of samples.
    pub fn next(&mut self, now: f64) -> Option<(f64, f64, u64)> {
        while self.recent.len() > LAST_CYCLES {
            let old = self.recent.pop_front_if(|cycle| now - cycle.to > LAST_SECONDS)?;
            if !old.kept {
                return Some((old.from, old.to, old.samples));
            }
        }
        None
    }
}
