//! Telling people what happened, by e-mail and webhook, without holding anything up.

mod courier;
mod email;
mod files;
mod heartbeat;
mod route;
#[cfg(test)]
mod tests;
mod web;

pub use courier::Courier;
pub use heartbeat::beat;
pub use route::{Route, check, recipients};
use serde::{Deserialize, Serialize};

/// How long one server may keep us waiting.
const PATIENCE: std::time::Duration = std::time::Duration::from_secs(20);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "kebab-case")]
pub enum Kind {
    Finished,
    Fracture,
    Trip,
    Interrupted,
    Crack,
    LowDisk,
    LongPause,
    Alarm,
}

impl Kind {
    pub fn name(self) -> &'static str {
        match self {
            Self::Finished => "finished",
            Self::Fracture => "fracture",
            Self::Trip => "trip",
            Self::Interrupted => "interrupted",
            Self::Crack => "crack",
            Self::LowDisk => "low-disk",
            Self::LongPause => "long-pause",
            Self::Alarm => "alarm",
        }
    }
}

/// One piece of news. A plain webhook receives exactly this as JSON.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Alert {
    /// The same on every retry, so that a receiver can drop doubles.
    pub id: i64,
    pub kind: Kind,
    pub rig: String,
    pub run: Option<i64>,
    pub simulated: bool,
    /// When it happened, which may be long before it arrives.
    pub utc: String,
    pub subject: String,
    pub body: String,
    /// The run as `piperig runs --json` shows it, or null.
    pub summary: serde_json::Value,
}

impl Alert {
    /// The subject on one line, as a header must be.
    fn title(&self) -> String {
        let words = self.subject.split(|c: char| c.is_whitespace() || c.is_control());
        words.filter(|word| !word.is_empty()).collect::<Vec<_>>().join(" ")
    }

    /// The body, signed with where and when it happened.
    fn text(&self) -> String {
        let run = self.run.map(|run| format!(", run {run}")).unwrap_or_default();
        let simulated = if self.simulated { " (simulated)" } else { "" };
        format!("{}\n\n{}{simulated}{run}, {}", self.body.trim_end(), self.rig, self.utc)
    }
}
