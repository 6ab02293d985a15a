//! Turns failed polls into few events: a pair for an outage, and a count for stray ones.

use super::{Plant, plant::Miss};
use crate::{engine::Event, units::Time};

/// Seconds of failures that make an outage, and samples in a row that end one.
const OUTAGE: f64 = 0.2;
const STEADY: u32 = 3;
/// The fewest seconds between two events about stray failures.
const QUIET: f64 = 10.0;

#[derive(Default)]
pub struct Outage {
    pub polls: u64,
    pub failures: u64,
    /// The last failure, until a poll succeeds.
    pub miss: Option<Miss>,
    /// When the failures began, and whether that has been reported as an outage.
    since: Option<f64>,
    lost: bool,
    good: u32,
    /// Failures that no event has told of, the last one's cause, and when the next may.
    untold: u64,
    cause: String,
    quiet_until: f64,
}

/// The cause without its advice.
fn cause(miss: &Miss) -> String {
    miss.message.lines().next().unwrap_or_default().into()
}

impl Outage {
    pub fn is_lost(&self) -> bool {
        self.lost
    }

    /// A poll that began at `began` has failed.
    pub fn failed(&mut self, began: f64, miss: Miss, plant: &impl Plant) -> Option<Event> {
        (self.polls, self.failures, self.good) = (self.polls + 1, self.failures + 1, 0);
        let since = *self.since.get_or_insert(began);
        let mut event = None;
        if !self.lost {
            (self.untold, self.cause) = (self.untold + 1, cause(&miss));
            if plant.now() - since >= OUTAGE {
                (self.lost, self.untold) = (true, 0);
                let message =
                    format!("The link is lost: {}", miss.message.replace("\n  = help:", ";"));
                let data = Some(serde_json::json!({ "frames": plant.last_frames() }));
                event = Some(Event { data, ..Event::new(0.0, "link-lost", message) });
            }
        }
        self.miss = Some(miss);
        event
    }

    pub fn succeeded(&mut self, now: f64) -> Option<Event> {
        (self.polls, self.good, self.miss) = (self.polls + 1, self.good.saturating_add(1), None);
        if self.lost && self.good < STEADY {
            return None;
        }
        let since = self.since.take();
        if std::mem::take(&mut self.lost) {
            let message = format!("The link is back after {}.", Time(now - since?));
            return Some(Event::new(0.0, "link-restored", message));
        }
        if now < self.quiet_until { None } else { self.strays(now) }
    }

    /// The failures that have not been told of yet.
    pub fn strays(&mut self, now: f64) -> Option<Event> {
        let polls = match std::mem::take(&mut self.untold) {
            0 => return None,
            1 => "One poll".into(),
            many => format!("{many} polls"),
        };
        self.quiet_until = now + QUIET;
        Some(
            Event::new(0.0, "gap", format!("{polls} gave no sample: {}.", self.cause))
                .because("link"),
        )
    }
}
