//! Limits, checked on every sample.

use super::senses::Senses;
use crate::{
    programme::{Action, Guard},
    rig::Rig,
};

#[derive(Clone, Debug)]
pub struct Guards(Vec<Watched>);

#[derive(Clone, Debug)]
struct Watched {
    guard: Guard,
    /// Samples in a row beyond the limit, and when the first of them came.
    beyond: u32,
    since: f64,
    /// It has acted, and does not act again until the measurement is back within the bounds.
    acted: bool,
}

/// The measurement and the bound, if it is past that by more than `margin`.
fn passed(guard: &Guard, senses: &Senses, margin: f64) -> Option<(f64, f64)> {
    let zero = if guard.relative { senses.zero } else { 0.0 };
    let value = senses.raw.get(Some(guard.limit.measurement))? - zero;
    let (low, high) = guard.limit.bounds();
    [(value > high + margin, high), (value < low - margin, low)]
        .into_iter()
        .find_map(|(past, bound)| past.then_some((value, bound)))
}

fn describe(guard: &Guard, rig: &Rig, (value, bound): (f64, f64)) -> String {
    let measurement = &rig.measurements[guard.limit.measurement];
    let (value, bound) = (measurement.dimension.show(value), measurement.dimension.show(bound));
    format!("{} is at {value}, past {} of {bound}", measurement.name, guard.owner)
}

impl Guards {
    pub fn new(guards: &[Guard]) -> Self {
        let watched =
            |guard: &Guard| Watched { guard: guard.clone(), beyond: 0, since: 0.0, acted: false };
        Self(guards.iter().map(watched).collect())
    }

    /// The gravest limit that acts now. Others that are due follow with the next samples.
    pub fn observe(&mut self, rig: &Rig, now: f64, senses: &Senses) -> Option<(Action, String)> {
        let mut gravest: Option<(&mut Watched, (f64, f64))> = None;
        for watched in &mut self.0 {
            let guard = &watched.guard;
            let Some(passed) = passed(guard, senses, guard.limit.margin) else {
                // A missing reading neither confirms nor clears.
                if senses.raw.get(Some(guard.limit.measurement)).is_some() {
                    watched.beyond = 0;
                    watched.acted = watched.acted && passed(guard, senses, 0.0).is_some();
                }
                continue;
            };
            if watched.beyond == 0 {
                watched.since = now;
            }
            watched.beyond = watched.beyond.saturating_add(1);
            let due = watched.beyond >= senses.agreeing(guard.limit.measurement)
                && now - watched.since >= guard.delay;
            if due
                && !watched.acted
                && gravest.as_ref().is_none_or(|g| g.0.guard.action < guard.action)
            {
                gravest = Some((watched, passed));
            }
        }
        let (watched, passed) = gravest?;
        watched.acted = true;
        Some((watched.guard.action, describe(&watched.guard, rig, passed)))
    }

    /// A limit that forbids starting or going on. One that only warns does not.
    pub fn blocking(&self, rig: &Rig, senses: &Senses) -> Option<String> {
        let mut guards = self.0.iter().map(|w| &w.guard).filter(|g| g.action != Action::Warn);
        guards.find_map(|g| Some(describe(g, rig, passed(g, senses, g.limit.margin)?)))
    }

    /// Lets limits that paused the run do so again.
    pub fn rearm(&mut self) {
        self.0
            .iter_mut()
            .for_each(|watched| watched.acted &= watched.guard.action != Action::Pause);
    }
}
