//! What the engine wants kept. Times are seconds since the run began.

use serde::{Deserialize, Serialize};

use super::Checkpoint;
use crate::{
    detect::CycleFacts,
    rig::{Flags, Mode},
};

#[derive(Clone, Debug)]
pub enum Record {
    Sample(Row),
    Switches(Switches),
    Event(Box<Event>),
    Cycle(Box<Cycle>),
    /// Where the run stands, and how to go on from there.
    Progress(Box<(Standing, Option<Checkpoint>)>),
    /// The samples from the first time up to, but without, the second may go.
    Thin(f64, f64),
}

/// A sample as it is stored.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Row {
    pub time: f64,
    /// The cycle under way, from 1; between cycles, the last one.
    pub cycle: u64,
    /// In the order of [`crate::rig::Layout::counts`].
    pub counts: Vec<Option<f64>>,
}

/// What changes seldom, and so is stored only when it does.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Switches {
    pub time: f64,
    /// Index into the programme's steps; none before, between and after them.
    pub step: Option<usize>,
    /// None while only listening.
    pub mode: Option<Mode>,
    pub paused: bool,
    pub flags: Flags,
    pub outputs: u64,
}

/// Kinds and causes are text, so that every release reads those of every other.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, utoipa::ToSchema)]
pub struct Event {
    pub time_s: f64,
    /// Filled in outside the engine, which knows no calendar.
    pub utc: String,
    pub kind: String,
    pub cause: Option<String>,
    pub message: String,
    pub operator: Option<String>,
    /// A fracture's evidence.
    pub data: Option<serde_json::Value>,
    /// Whether it is an alarm that nobody has acknowledged.
    pub raised: bool,
}

/// One cycle's measurements, in internal units. Each pair is a valley and a peak.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Cycle {
    pub number: u64,
    pub start: f64,
    pub end: f64,
    pub valid: bool,
    pub force: Option<(f64, f64)>,
    /// From the start of the run.
    pub stroke: Option<(f64, f64)>,
    pub torque: Option<(f64, f64)>,
    pub temperature: Option<(f64, f64)>,
    /// Force over stroke, so of specimen and frame together.
    pub stiffness: Option<f64>,
    /// The area of the force–stroke loop.
    pub energy: Option<f64>,
}

/// A run's state and counts.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, utoipa::ToSchema)]
pub struct Standing {
    pub state: State,
    pub outcome: Option<Outcome>,
    pub cause: Option<String>,
    pub cycles: u64,
    pub valid_cycles: u64,
    pub samples: u64,
    pub duration_s: f64,
    pub paused_s: f64,
    /// Time spent in gaps, interrupted, or getting back to the load.
    pub lost_s: f64,
    /// How it ended, in a sentence.
    pub message: Option<String>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, utoipa::ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum State {
    #[default]
    Running,
    Paused,
    Interrupted,
    Finished,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, utoipa::ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum Outcome {
    Completed,
    Fractured,
    Stopped,
    Tripped,
    Interrupted,
}

impl Event {
    pub fn new(time_s: f64, kind: &str, message: impl Into<String>) -> Self {
        let raised = matches!(kind, "alarm" | "fracture" | "interrupted");
        Self { time_s, kind: kind.into(), message: message.into(), raised, ..Self::default() }
    }

    pub fn because(self, cause: &str) -> Self {
        Self { cause: Some(cause.into()), ..self }
    }

    pub fn by(self, operator: &str) -> Self {
        Self { operator: Some(operator.into()), ..self }
    }
}

impl Cycle {
    pub(super) fn facts(&self) -> CycleFacts {
        CycleFacts {
            stiffness: self.stiffness,
            peak_force: self.force.map(|(low, high)| high.max(-low)),
            temperature: self.temperature.map(|(low, high)| (low + high) / 2.0),
        }
    }
}

impl State {
    pub fn name(self) -> &'static str {
        match self {
            Self::Running => "running",
            Self::Paused => "paused",
            Self::Interrupted => "interrupted",
            Self::Finished => "finished",
        }
    }

    pub fn is_live(self) -> bool {
        matches!(self, Self::Running | Self::Paused)
    }
}

impl Outcome {
    pub fn name(self) -> &'static str {
        match self {
            Self::Completed => "completed",
            Self::Fractured => "fractured",
            Self::Stopped => "stopped",
            Self::Tripped => "tripped",
            Self::Interrupted => "interrupted",
        }
    }

    pub fn state(self) -> State {
        if self == Self::Interrupted { State::Interrupted } else { State::Finished }
    }
}

impl Standing {
    /// The event that closes a run which ended like this.
    pub fn last_event(&self, time: f64) -> Event {
        let kind =
            if self.outcome == Some(Outcome::Interrupted) { "interrupted" } else { "finished" };
        Event {
            cause: self.cause.clone(),
            ..Event::new(time, kind, self.message.clone().unwrap_or_default())
        }
    }

    /// Its outcome and cause, or its state while it has none: `tripped (limit)`.
    pub fn verdict(&self) -> String {
        let word = self.outcome.map_or(self.state.name(), Outcome::name);
        self.cause.as_ref().map_or(word.into(), |cause| format!("{word} ({cause})"))
    }

    /// As others see it: the outcome is withheld until the rig is at rest.
    pub fn shown(self) -> Self {
        if self.state.is_live() { Self { outcome: None, cause: None, ..self } } else { self }
    }

    /// What became of a live run whose process is gone. An outcome already decided stands.
    pub fn orphaned(mut self) -> Self {
        if self.outcome.is_none() {
            self.cause = Some("crash".into());
            self.message = Some("piperig was killed, or the computer lost power.".into());
        }
        self.state = self.outcome.get_or_insert(Outcome::Interrupted).state();
        self
    }
}
