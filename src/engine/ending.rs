//! Commands, and the ways out of a run. Every one ends in the safe mode.

use super::{
    Engine, Event, HOT, Outcome,
    journal::{HELD, sentence},
    run::Phase,
    unloading::Unloading,
};
use crate::{input::Refusal, units::Temperature};

/// Seconds recorded after the rig has gone safe.
const TAIL: f64 = 2.2;

#[derive(Clone, Debug, PartialEq)]
pub enum Command {
    Pause,
    Resume,
    /// Unloads along a ramp.
    Stop,
    /// Goes safe at once.
    Abort,
    /// Cuts the ramp short, and keeps the outcome that was decided.
    Vent,
    /// Unloads along a ramp, and leaves the run to be resumed; with a cause and a message.
    Interrupt(&'static str, String),
}

pub(super) struct Ending {
    pub outcome: Outcome,
    pub cause: Option<&'static str>,
    pub message: String,
}

impl Ending {
    pub fn new(outcome: Outcome, cause: &'static str, message: impl AsRef<str>) -> Self {
        Self { outcome, cause: Some(cause), message: sentence(message.as_ref()) }
    }

    pub fn completed(message: &str) -> Self {
        Self { outcome: Outcome::Completed, cause: None, message: message.into() }
    }
}

impl Engine {
    /// What each command does in each phase.
    pub fn command(&mut self, command: Command, by: &str) -> Result<(), Refusal> {
        use {Command::*, Phase::*};
        let stopped = |how: &str| Ending {
            outcome: Outcome::Stopped,
            cause: None,
            message: format!("{how} by {by}."),
        };
        match (command, &self.phase) {
            (Pause, Arming(..) | Recovering(_) | Following) => {
                self.pause.operator = Some(by.into())
            }
            (Resume, Arming(..) | Recovering(_) | Following) => self.go_on(by)?,
            (Pause | Resume, Unloading(_) | Resting(_) | Done) => {
                return Err(Refusal::new("the run is ending", "wait until the rig is unloaded"));
            }
            (Stop, _) => self.unload(stopped("Stopped")),
            (Vent, Unloading(_)) => self.rest(),
            (Abort | Vent, _) => self.halt(stopped("Aborted")),
            (Interrupt(cause, message), _) => {
                self.unload(Ending::new(Outcome::Interrupted, cause, message))
            }
        }
        if matches!(self.phase, Recovering(_) | Following)
            && let Some(event) = self.pause.settle(self.now)
        {
            self.journal.event(event);
        }
        self.report();
        Ok(())
    }

    fn go_on(&mut self, by: &str) -> Result<(), Refusal> {
        let pause = &mut self.pause;
        if pause.operator.is_none() && pause.limit.is_none() && pause.prompt.is_none() {
            return Err(match pause.panel {
                true => Refusal::new("the test is paused at the rig's panel", "release it there"),
                false => Refusal::new("the run is not paused", "see `piperig status`"),
            });
        }
        if let Some(passed) = self.guards.blocking(&self.rig, &self.senses) {
            return Err(Refusal::new(
                passed,
                "wait until it is back within the limit, or stop the run",
            ));
        }
        if pause.prompt.take().is_some() {
            self.course.answer(&self.programme);
        }
        (pause.operator, pause.limit, pause.resumed_by) = (None, None, Some(by.into()));
        self.guards.rearm();
        Ok(())
    }

    /// Whether the run has gone to the safe mode for good.
    pub(super) fn is_safe(&self) -> bool {
        matches!(self.phase, Phase::Resting(_) | Phase::Done)
    }

    /// The first cause stands, but for three cases: a fracture is a fact whatever came before,
    /// a trip spoils a completion, and a run must not be resumed past a trip or a stop.
    fn decide(&mut self, ending: Ending) {
        use Outcome::*;
        let standing = &mut self.journal.standing;
        match (standing.outcome, ending.outcome) {
            (None, _) | (Some(_), Fractured) | (Some(Completed), Tripped) => {
                standing.cause = ending.cause.map(str::to_owned);
                standing.message = Some(ending.message);
            }
            (Some(Interrupted), Tripped | Stopped) => {
                standing.message =
                    standing.message.take().map(|first| format!("{first} {}", ending.message));
            }
            _ => return,
        }
        standing.outcome = Some(ending.outcome);
        self.decided = self.now;
        self.journal.recover(self.now - HELD);
        self.journal.report_now();
    }

    /// Ends the run along a ramp.
    pub(super) fn unload(&mut self, ending: Ending) {
        match self.phase {
            Phase::Arming(..) => self.halt(ending),
            Phase::Recovering(_) | Phase::Following => {
                let unloading =
                    Unloading::new(&self.rig, &self.programme, self.setpoints, &self.senses);
                self.journal.event(Event::new(
                    self.now,
                    "unloading",
                    format!("{} Unloading.", ending.message),
                ));
                self.decide(ending);
                (self.setpoints, self.wait) = (unloading.from, None);
                self.phase = Phase::Unloading(unloading);
            }
            Phase::Unloading(_) => self.decide(ending),
            Phase::Resting(_) | Phase::Done => {}
        }
    }

    /// Ends the run at once, with an alarm.
    pub(super) fn trip(&mut self, ending: Ending) {
        if !self.is_safe() {
            let alarm = Event::new(self.now, "alarm", &ending.message);
            self.journal.event(Event { cause: ending.cause.map(str::to_owned), ..alarm });
            self.halt(ending);
        }
    }

    /// Ends the run at once.
    pub(super) fn halt(&mut self, ending: Ending) {
        if !self.is_safe() || ending.outcome == Outcome::Fractured {
            self.decide(ending);
            self.rest();
        }
    }

    pub(super) fn rest(&mut self) {
        self.drive.go_safe(&self.rig);
        (self.phase, self.wait) = (Phase::Resting(self.now + TAIL), None);
    }

    pub(super) fn finish(&mut self) {
        self.phase = Phase::Done;
        let standing = &mut self.journal.standing;
        let mut message = standing.message.take().unwrap_or_default();
        if let Some(hot) = self.senses.warmth.filter(|now| *now > HOT) {
            message += &format!(" The specimen is still hot: {}.", Temperature(hot.round()));
        }
        standing.message = Some(message);
        let event = standing.last_event(self.now);
        self.journal.event(event);
    }
}
