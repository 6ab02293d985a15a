//! How a run is getting on, for those who watch it.

use serde::{Deserialize, Serialize};

use super::{Engine, run::Phase};
use crate::{detect::Commanded, programme::Axes};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, utoipa::ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum Activity {
    #[default]
    Starting,
    Following,
    /// The clock stands for the drain, the temperature or a hold's band.
    Waiting,
    Paused,
    Recovering,
    Unloading,
    /// Safe, and recording the last seconds.
    Ending,
    /// Only listening.
    Recording,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, utoipa::ToSchema)]
pub struct Progress {
    pub activity: Activity,
    /// What is going on, in a sentence.
    pub text: String,
    /// Why it is paused: `panel`, `operator`, `limit`, `wait` or `still`.
    pub pause: Option<String>,
    /// The step's place in the file, such as "2.1", and how many stand at its top level.
    pub step: Option<String>,
    pub steps: usize,
    /// The cycle under way, or else the last one.
    pub cycle: u64,
    pub planned_cycles: u64,
    pub planned_s: f64,
    /// If nothing holds the run up; unknown while only listening.
    pub remaining_s: Option<f64>,
}

impl Engine {
    /// The demand's setpoints, where the PLC follows them.
    pub fn followed(&self) -> &[Option<f64>] {
        &self.drive.followed
    }

    /// Each axis's measurement and setpoint, with stroke counted from the start of the run.
    pub fn axes(&self) -> Axes<[Option<f64>; 2]> {
        let Commanded { force, stroke, torque, temperature, .. } = self.drive.commanded;
        let set =
            Axes([force, stroke.map(|stroke| stroke - self.senses.zero), torque, temperature]);
        Axes::from_fn(|axis| [self.senses.axes[axis], set[axis]])
    }

    /// Why only an operator may load the rig again, from how it was last seen.
    pub fn needs_operator(&self) -> Option<&'static str> {
        if self.interlocks.emergency_stop(self.senses.flags) {
            return Some("the emergency stop was pressed");
        }
        // Whoever paused it may be at the specimen.
        self.pause.is_on().then_some("it was paused")
    }

    /// Whether a step is waiting for the operator.
    pub fn is_prompting(&self) -> bool {
        self.is_paused() && self.pause.prompt.is_some()
    }

    pub fn progress(&self) -> Progress {
        let programme = &*self.programme;
        let step = self.course.step(programme).or(programme.steps.last());
        let pause = self.pause.reason().filter(|_| self.is_paused());
        let ending = || self.journal.standing.message.clone().unwrap_or_default();
        let (activity, text) = match (&self.phase, &pause, self.wait) {
            (_, Some((_, reason)), _) => (Activity::Paused, reason.clone()),
            (Phase::Arming(..), ..) => (Activity::Starting, "Starting.".into()),
            (Phase::Recovering(recovery), ..) => (Activity::Recovering, recovery.describe().into()),
            (Phase::Following, _, Some(wait)) => {
                (Activity::Waiting, format!("Waiting for {}.", wait.describe()))
            }
            (Phase::Following, ..) => (
                Activity::Following,
                super::journal::sentence(&step.map(ToString::to_string).unwrap_or_default()),
            ),
            (Phase::Unloading(_), ..) => (Activity::Unloading, format!("{} Unloading.", ending())),
            (Phase::Resting(_) | Phase::Done, ..) => (Activity::Ending, ending()),
        };
        let unloading = programme.options.unloading(programme.plan.last_force);
        let remaining = match &self.phase {
            Phase::Unloading(unloading) => unloading.remaining(),
            Phase::Resting(_) | Phase::Done => 0.0,
            _ => self.course.remaining(programme) + unloading,
        };
        Progress {
            activity,
            text,
            pause: pause.map(|(cause, _)| cause.into()),
            step: step.map(|step| step.number.clone()),
            steps: programme.steps.iter().filter(|step| !step.number.contains('.')).count(),
            cycle: self.course.cycle(),
            planned_cycles: programme.plan.cycles,
            planned_s: programme.duration(),
            remaining_s: Some(remaining),
        }
    }
}
