//! Keeps a sensor's glitch from becoming the tensile strength.

use std::collections::VecDeque;

/// A leap of less than this share of the largest load may be the material's own.
const LEAP: f64 = 0.03;
/// How much larger a leap is than the steps on either side of it.
const SUDDEN: f64 = 5.0;

/// Passes samples on a little late, without any one or two whose load leaps away and comes back.
pub struct Sieve<T> {
    least: f64,
    waiting: VecDeque<(f64, T)>,
    /// The last load that was passed on, and the step that led to it.
    last: Option<(f64, f64)>,
    pub dropped: usize,
}

impl<T> Sieve<T> {
    pub fn new(largest: f64) -> Self {
        Self { least: LEAP * largest, waiting: VecDeque::new(), last: None, dropped: 0 }
    }

    pub fn push(&mut self, load: f64, rest: T) -> Option<(f64, T)> {
        self.waiting.push_back((load, rest));
        if self.waiting.len() < 3 {
            return None;
        }
        if let Some((last, step)) = self.last {
            let away = |index: usize| (self.waiting[index].0 - last).abs();
            let glitch = |&length: &usize| {
                (0..length)
                    .all(|index| away(index) > self.least.max(SUDDEN * step.max(away(length))))
            };
            if let Some(length) = (1..=2).find(glitch) {
                self.dropped += self.waiting.drain(..length).count();
                return None;
            }
        }
        let next = self.waiting.pop_front()?;
        self.last = Some((next.0, self.last.map_or(f64::INFINITY, |last| (next.0 - last.0).abs())));
        Some(next)
    }

    pub fn rest(self) -> impl Iterator<Item = (f64, T)> {
        self.waiting.into_iter()
    }
}
