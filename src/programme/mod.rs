//! The programme file, and setpoints as a function of programme time.

mod bounds;
mod build;
mod bundle;
mod cursor;
pub mod file;
mod history;
mod outline;
mod plan;
mod pumps;
mod step;
#[cfg(test)]
mod tests;
mod wave;

use std::path::Path;

pub use bundle::Bundle;
pub use cursor::Cursor;
pub use file::{Action, Keep};
pub use plan::Plan;
pub use pumps::Pumps;
pub use step::{Axes, Axis, Condition, Cycling, Kind, Step, Swing};

use crate::{
    detect,
    input::{At, Problem, Refusal},
    rig::{Limit, Mount, Rig},
    strength::{Assessment, Specimen},
};

macro_rules! examples {
    ($($name:literal),*) => { [$(($name, include_str!(concat!("../../config/", $name)))),*] };
}

/// The name and text of each example that `init` writes.
pub const EXAMPLES: [(&str, &str); 8] = examples!(
    "hold.toml",
    "fatigue.toml",
    "thermal-cycling.toml",
    "pull.toml",
    "history.toml",
    "history.csv",
    "proof-load.toml",
    "rope-anchor.toml"
);

/// A programme that this rig can run.
#[derive(Clone, Debug)]
pub struct Programme {
    pub name: String,
    /// The files that it was built from.
    pub bundle: Bundle,
    /// Index into [`Rig::mounts`].
    pub mount: Option<usize>,
    pub specimen: At<Specimen>,
    /// In the file's order, each `repeat` before its own steps.
    pub steps: Vec<Step>,
    /// The rig's, the mount's, the fixtures' and the programme's own.
    pub guards: Vec<Guard>,
    /// What each axis's setpoint must stay within; stroke counts from the start of the run.
    pub bounds: Axes<(f64, f64)>,
    /// The same while the axis is cycled, which bounds the trim of peak control.
    pub cycled_bounds: Axes<(f64, f64)>,
    pub plan: Plan,
    pub strength: Assessment,
    pub detection: detect::Settings,
    pub keep: Keep,
    pub options: Options,
}

/// A limit, and what passing it does.
#[derive(Clone, Debug)]
pub struct Guard {
    pub limit: Limit,
    pub action: Action,
    pub delay: f64,
    /// Whether the bounds count from the start of the run, as a programme's on stroke do.
    pub relative: bool,
    /// Whether the programme set it.
    pub own: bool,
    /// Who set it: "the rig's limit".
    pub owner: String,
}

/// What a programme may set beside its steps, with the defaults filled in.
#[derive(Clone, Debug)]
pub struct Options {
    pub unload_time: f64,
    pub unload_rate: f64,
    /// How far the temperature may be behind before the clock waits for it.
    pub temperature_lag: f64,
    pub wait_alarm: f64,
    /// How long the jacket takes to drain, on a rig that does not report it.
    pub drain_time: f64,
    pub pause_alarm: f64,
    pub unload_in_pause: bool,
    /// Within what time, and how often, a run resumes by itself after a lost link.
    pub auto_resume: Option<(f64, u32)>,
}

impl Programme {
    /// Reads a programme with the values given for its parameters.
    pub fn load(path: &Path, rig: &Rig, parameters: &[(String, String)]) -> Result<Self, Refusal> {
        Self::build(Bundle::read(path, parameters)?, rig)
    }

    pub fn build(bundle: Bundle, rig: &Rig) -> Result<Self, Refusal> {
        Self::examine(&bundle, rig).map_err(|problem| bundle.programme.refuse(problem))
    }

    /// Gives a problem with its place in the text, for those who show it in their own way.
    pub fn examine(bundle: &Bundle, rig: &Rig) -> Result<Self, Problem> {
        outline::programme(bundle, rig)
    }

    /// The planned time, with the final unloading.
    pub fn duration(&self) -> f64 {
        self.plan.duration + self.options.unloading(self.plan.last_force)
    }

    pub fn mount<'a>(&self, rig: &'a Rig) -> Option<&'a Mount> {
        rig.mounts.get(self.mount?)
    }
}

impl Guard {
    /// A limit that holds whatever the programme says.
    pub fn standing(limit: Limit, owner: impl Into<String>) -> Self {
        let owner = owner.into();
        Self { limit, action: Action::Abort, delay: 0.0, relative: false, own: false, owner }
    }
}

impl Options {
    /// How long it takes to release a force.
    pub fn unloading(&self, force: f64) -> f64 {
        self.unload_time.max(force.abs() / self.unload_rate)
    }
}
