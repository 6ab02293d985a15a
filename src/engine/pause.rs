//! Why a run is paused, and for how long it has been held up.

use super::Event;

/// Seconds of waiting that one second of progress makes up for.
const FORGETTING: f64 = 20.0;

/// A run goes on only when none of these is left.
#[derive(Clone, Debug, Default)]
pub struct Pause {
    pub panel: bool,
    pub operator: Option<String>,
    pub limit: Option<String>,
    pub prompt: Option<String>,
    /// Who last resumed it.
    pub resumed_by: Option<String>,
    on: bool,
}

impl Pause {
    pub fn is_on(&self) -> bool {
        self.on
    }

    /// Its cause, and what the technician is told.
    pub fn reason(&self) -> Option<(&'static str, String)> {
        let next = "`resume` goes on.";
        Some(match self {
            Self { prompt: Some(message), .. } => {
                ("wait", format!("Waiting for the operator: {message}"))
            }
            Self { limit: Some(message), .. } => {
                ("limit", format!("Paused, since {message}; {next}"))
            }
            Self { operator: Some(name), .. } => ("operator", format!("Paused by {name}; {next}")),
            Self { panel: true, .. } => ("panel", "Paused at the rig's panel.".into()),
            _ => return None,
        })
    }

    /// An event if the run has just paused or gone on.
    pub fn settle(&mut self, now: f64) -> Option<Event> {
        let on =
            self.panel || self.operator.is_some() || self.limit.is_some() || self.prompt.is_some();
        let resumed_by = self.resumed_by.take();
        if std::mem::replace(&mut self.on, on) == on {
            return None;
        }
        Some(match self.reason() {
            Some((cause, message)) => Event {
                operator: self.operator.clone(),
                ..Event::new(now, "paused", message).because(cause)
            },
            None => {
                Event { operator: resumed_by, ..Event::new(now, "resumed", "The test goes on.") }
            }
        })
    }
}

/// Goes off once when something has lasted too long.
#[derive(Clone, Debug, Default)]
pub struct Overdue {
    lasted: f64,
    told: bool,
}

impl Overdue {
    pub fn observe(&mut self, holds: bool, time: f64, longest: f64) -> bool {
        self.add(if holds { time } else { f64::NEG_INFINITY }, longest)
    }

    /// Likewise, but the odd sample in which it does not hold starts nothing afresh.
    pub fn observe_mostly(&mut self, holds: bool, time: f64, longest: f64) -> bool {
        self.add(if holds { time } else { -FORGETTING * time }, longest)
    }

    fn add(&mut self, time: f64, longest: f64) -> bool {
        self.lasted = (self.lasted + time).clamp(0.0, longest);
        let due = !self.told && self.lasted >= longest;
        self.told = due || self.told && self.lasted > 0.0;
        due
    }
}
