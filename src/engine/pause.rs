//! Why a run is paused, and for how long it has been held up.

use super::Event;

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
}

impl Overdue {
    pub fn observe(&mut self, holds: bool, time: f64, longest: f64) -> bool {
        let before = self.lasted;
        self.lasted = if holds { before + time } else { 0.0 };
        before < longest && self.lasted >= longest
    }
}
