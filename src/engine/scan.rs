//! What the PLC's scan counter tells: whether its values are fresh, and whether it has restarted.

use super::AGREEING;
use crate::rig::Sample;

/// The counter changes at least every 10 ms.
const STALE_AFTER: f64 = 0.015;
const FROZEN_AFTER: f64 = 0.75;
/// Steps forward that a counter must make before its going back means anything.
const REGULAR: u32 = 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pulse {
    Alive,
    /// The values are old ones.
    Stale,
    Frozen,
    Restarted,
}

#[derive(Clone, Debug, Default)]
pub struct Scan {
    /// The last count, and when it first came.
    last: Option<(u32, f64)>,
    stale: u32,
    /// Counts a second, and for how many steps it has only gone up.
    rate: f64,
    regular: u32,
    /// The count from which it fell back, and for how many samples it has stayed below.
    fallen: Option<(u32, u32)>,
    counts: Vec<Option<f64>>,
}

impl Scan {
    /// Whether it has just gone back to near zero.
    pub fn has_fallen(&self) -> bool {
        self.fallen.is_some()
    }

    /// Whether the sample just observed is the last one's scan again, and so confirms nothing.
    pub fn repeats(&mut self, sample: &Sample) -> bool {
        let same = sample.scan.is_some() && self.stale > 0 && self.counts == sample.counts;
        self.counts.clone_from(&sample.counts);
        same
    }

    pub fn observe(&mut self, now: f64, count: Option<u32>) -> Pulse {
        let Some(count) = count else { return Pulse::Alive };
        let (last, since) = *self.last.get_or_insert((count, now));
        let elapsed = now - since;
        if count == last {
            self.stale = self.stale.saturating_add(1);
            return match elapsed {
                FROZEN_AFTER.. if self.stale >= AGREEING => Pulse::Frozen,
                STALE_AFTER.. => Pulse::Stale,
                _ => Pulse::Alive,
            };
        }
        (self.last, self.stale) = (Some((count, now)), 0);
        let expected = self.rate * (2.0 * elapsed + 0.1);
        if let Some((from, samples)) = self.fallen.take().filter(|(from, _)| count < *from) {
            self.fallen = Some((from, samples + 1)).filter(|(_, samples)| *samples < AGREEING);
            return if self.fallen.is_none() { Pulse::Restarted } else { Pulse::Alive };
        }
        if count > last {
            let rate = f64::from(count - last) / elapsed.max(1e-6);
            // A glitch must not teach it a wild rate.
            self.rate += (rate.min(2.0 * self.rate + 1e3) - self.rate) / 8.0;
            self.regular = self.regular.saturating_add(1);
        } else {
            let from_zero = f64::from(count) <= expected + self.rate;
            if self.regular >= REGULAR && from_zero && !may_wrap(last, expected) {
                self.fallen = Some((last, 1));
            }
            self.regular = 0;
        }
        Pulse::Alive
    }
}

/// Whether a counter is this near to a number at which programmers let one wrap.
fn may_wrap(count: u32, within: f64) -> bool {
    let count = u64::from(count);
    let decade = 10u64.pow(count.max(1).ilog10());
    let tops =
        [count.next_power_of_two(), count.next_multiple_of(decade), count.next_multiple_of(1000)];
    tops.into_iter().any(|top| (top - count) as f64 <= within)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn pulses(counts: impl Iterator<Item = u32>) -> Vec<Pulse> {
        let mut scan = Scan::default();
        let all =
            counts.zip(0..).map(|(count, poll)| scan.observe(f64::from(poll) * 0.02, Some(count)));
        let mut pulses: Vec<Pulse> = all.collect();
        pulses.dedup();
        pulses
    }

    #[test]
    fn wrapping_at_any_usual_number_and_glitches_are_no_restart() {
        for (top, step) in
            [(65_536, 2), (65_536, 20), (32_768, 4), (256, 2), (1000, 2), (30_000, 7)]
        {
            assert_eq!(pulses((0..80_000).map(|poll| poll * step % top)), [Pulse::Alive], "{top}");
        }
        let glitch = |poll: u32| if (3210..3212).contains(&poll) { poll % 2 } else { poll * 2 };
        assert_eq!(pulses((0..4000).map(glitch)), [Pulse::Alive]);
    }

    #[test]
    fn a_counter_that_starts_again_or_stops_is_noticed() {
        let restart = pulses((0..3210).chain(0..9).map(|poll| poll * 2));
        assert_eq!(restart, [Pulse::Alive, Pulse::Restarted, Pulse::Alive]);
        let freeze = pulses((0..99).chain([99; 60]));
        assert_eq!(freeze, [Pulse::Alive, Pulse::Stale, Pulse::Frozen]);
    }
}
