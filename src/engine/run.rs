//! A run under a programme: each sample in, the next demand out.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{
    Cycle, Event, HOT, Outcome, Preflight, Record, Standing, State, Switches,
    course::{Course, Passage, Setpoints},
    drive::Drive,
    ending::Ending,
    guards::Guards,
    interlocks::Interlocks,
    journal::{Journal, sentence},
    pause::{Overdue, Pause},
    presence::Presence,
    recovery::{Memory, Recovery, Verdict},
    scan::Scan,
    senses::Senses,
    thermal::{Thermal, Wait},
    unloading::Unloading,
};
use crate::{
    detect::{Crack, CrackWatch, Finding, Watch},
    programme::{Axis, Kind, Programme},
    rig::{Demand, Rig, Sample},
    units::Time,
};

/// After so many, only steps outside a repeat's later passes get an event.
const MOST_STEP_EVENTS: u32 = 1000;

/// All that is needed to go on with a run in another process.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Checkpoint {
    course: Course,
    crack: CrackWatch,
    memory: Memory,
}

pub(super) enum Phase {
    /// Writes the safe mode until the PLC's watchdog is reset; holds the polls so far.
    Arming(u32, Option<Box<Recovery>>),
    Recovering(Box<Recovery>),
    Following,
    Unloading(Unloading),
    /// Safe, and recording until this time.
    Resting(f64),
    Done,
}

pub struct Engine {
    pub(super) rig: Arc<Rig>,
    pub(super) programme: Arc<Programme>,
    pub(super) phase: Phase,
    /// The time of the last sample.
    pub(super) now: f64,
    /// When a poll last failed.
    pub(super) failed: f64,
    /// The usual seconds between samples: more than `poll`, if the PLC answers slowly.
    pub(super) pace: f64,

    pub(super) course: Course,
    /// What the rig is being asked for, in whichever phase.
    pub(super) setpoints: Setpoints,
    pub(super) senses: Senses,
    pub(super) drive: Drive,
    pub(super) thermal: Thermal,
    pub(super) pause: Pause,
    pub(super) wait: Option<Wait>,
    pub(super) guards: Guards,
    pub(super) interlocks: Interlocks,
    pub(super) presence: Presence,
    pub(super) scan: Scan,
    /// Since when the PLC's values have been old ones.
    pub(super) stale: Option<f64>,
    pub(super) watch: Watch,
    pub(super) findings: Vec<Finding>,
    pub(super) journal: Journal,
    /// When the run's outcome was decided.
    pub(super) decided: f64,
    crack: CrackWatch,
    memory: Memory,
    passages: Vec<Passage>,
    step_events: u32,
    /// The step whose cycles the crack watch has its baseline from.
    cycled: Option<usize>,
    long_pause: Overdue,
    long_wait: Overdue,
}

impl Engine {
    /// Begins a run at time zero, on a rig that has passed its preflight.
    pub fn start(preflight: Preflight, operator: &str) -> Self {
        let programme = preflight.programme.clone();
        let checkpoint = Checkpoint {
            course: Course::new(&programme, preflight.standstill()),
            crack: CrackWatch::new(&programme.detection),
            memory: Memory::default(),
        };
        let mut engine =
            Self::new(preflight, checkpoint, Standing::default(), (0.0, f64::NEG_INFINITY));
        let message =
            format!("Started \"{}\" on specimen {}.", programme.name, *programme.specimen.id);
        engine.journal.event(Event::new(0.0, "started", message).by(operator));
        engine.arm(None);
        engine
    }

    /// Takes up an interrupted run at this time of its own.
    pub fn resume(
        preflight: Preflight,
        mut checkpoint: Checkpoint,
        was: &Standing,
        now: f64,
        operator: &str,
    ) -> Self {
        let lost_s = was.lost_s + now - was.duration_s;
        let standing =
            Standing { outcome: None, cause: None, message: None, lost_s, ..was.clone() };
        checkpoint.course.rest(&preflight.programme, f64::INFINITY);
        let mut engine = Self::new(preflight, checkpoint, standing, (now, was.duration_s));
        engine.cycled = Some(engine.course.cursor.index);
        let ends = (engine.setpoints, engine.course.setpoints);
        let recovery =
            Recovery::new(&engine.rig, &engine.programme, ends, engine.memory, &engine.senses);
        let message = format!(
            "Resuming after {}, at cycle {}.",
            Time(now - was.duration_s),
            engine.course.cycle()
        );
        engine.journal.event(Event::new(now, "resumed", message).because("recovery").by(operator));
        engine.arm(Some(Box::new(recovery)));
        engine
    }

    /// `wet` is when water may last have run.
    fn new(
        preflight: Preflight,
        checkpoint: Checkpoint,
        standing: Standing,
        (now, wet): (f64, f64),
    ) -> Self {
        let setpoints = preflight.standstill();
        let Preflight { rig, programme, senses, guards, interlocks, presence, .. } = preflight;
        let expectation = super::expectation(&rig, &programme);
        Self {
            phase: Phase::Following,
            now,
            failed: f64::NEG_INFINITY,
            pace: 0.0,

            course: checkpoint.course,
            crack: checkpoint.crack,
            memory: checkpoint.memory,
            setpoints,
            drive: Drive::new(&rig, &programme, senses.zero),
            thermal: Thermal::new(&rig, wet),
            pause: Pause::default(),
            wait: None,
            scan: Scan::default(),
            stale: None,
            watch: Watch::new(&rig, expectation, &programme.detection),
            findings: Vec::new(),
            journal: Journal::new(&rig, programme.keep, standing),
            decided: now,
            passages: Vec::new(),
            step_events: 0,
            cycled: None,
            long_pause: Overdue::default(),
            long_wait: Overdue::default(),
            senses,
            guards,
            interlocks,
            presence,
            rig,
            programme,
        }
    }

    /// A PLC that holds a load is not tripped, and must not be told to vent it.
    fn arm(&mut self, recovery: Option<Box<Recovery>>) {
        let tripped = self.interlocks.watchdog_tripped(self.senses.flags);
        let loaded =
            self.setpoints.values[Axis::Force] != 0.0 || self.setpoints.values[Axis::Torque] != 0.0;
        if tripped.unwrap_or(false) || !loaded {
            self.phase = Phase::Arming(0, recovery);
        } else {
            self.phase = recovery.map_or(Phase::Following, Phase::Recovering);
            self.drive.command(&self.rig, &self.setpoints, &self.senses, &self.thermal);
        }
        self.report();
    }

    /// What to write with the next poll.
    pub fn demand(&self) -> &Demand {
        &self.drive.demand
    }

    /// What is to be stored. All that one call gives belongs in one commit.
    pub fn records(&mut self) -> (&Standing, std::vec::Drain<'_, Record>) {
        (&self.journal.standing, self.journal.records.drain(..))
    }

    pub fn standing(&self) -> &Standing {
        &self.journal.standing
    }

    pub fn is_done(&self) -> bool {
        matches!(self.phase, Phase::Done)
    }

    /// Records something that happened around the run.
    pub fn note(&mut self, event: Event) {
        self.journal.event(event);
    }

    pub fn checkpoint(&self) -> Checkpoint {
        Checkpoint { course: self.course.clone(), crack: self.crack.clone(), memory: self.memory }
    }

    /// Takes the answer to a poll that wrote [`Self::demand`].
    pub fn sample(&mut self, now: f64, sample: &Sample) {
        self.check_silence(now);
        if self.is_done() {
            return;
        }
        let elapsed = now - self.now;
        let time = self.account(now);
        if self.is_fresh(sample) {
            let news = !self.scan.repeats(sample);
            if news {
                self.senses.update(&self.rig, sample);
            }
            let following = matches!(self.phase, Phase::Following);
            let switches = Switches {
                time: now,
                step: following.then_some(self.course.cursor.index),
                mode: Some(self.drive.demand.mode),
                paused: self.is_paused(),
                flags: sample.flags,
                outputs: self.drive.demand.outputs,
            };
            self.drive.commanded.cycle = self.course.cycle();
            self.journal.sample(
                sample,
                &self.senses,
                &self.drive.followed,
                self.course.cycle(),
                switches,
            );
            if news {
                self.watch_over(sample);
            }
            self.proceed(time, elapsed);
        } else if !self.is_stuck(now) {
            self.proceed(time, elapsed);
        }
        if matches!(self.phase, Phase::Resting(until) if now >= until) {
            self.finish();
        }
        self.report();
    }

    pub(super) fn is_paused(&self) -> bool {
        self.pause.is_on() && matches!(self.phase, Phase::Following | Phase::Recovering(_))
    }

    pub(super) fn report(&mut self) {
        let state = match self.journal.standing.outcome {
            Some(outcome) if self.is_done() => outcome.state(),
            _ if self.is_paused() => State::Paused,
            _ => State::Running,
        };
        let (course, crack, memory) = (&self.course, &self.crack, &self.memory);
        let checkpoint =
            || Some(Checkpoint { course: course.clone(), crack: crack.clone(), memory: *memory });
        self.journal.report(self.now, state, checkpoint);
    }

    /// Moves on by `time` of the programme's, in `elapsed` of the run's.
    fn proceed(&mut self, time: f64, elapsed: f64) {
        if matches!(self.phase, Phase::Following | Phase::Recovering(_)) {
            self.hold_up(elapsed);
        }
        let moving = if self.pause.is_on() || self.wait.is_some() { 0.0 } else { time };
        match &mut self.phase {
            Phase::Arming(polls, recovery) => {
                *polls += 1;
                if self.interlocks.watchdog_tripped(self.senses.flags) != Some(true) && *polls >= 2
                {
                    self.phase = recovery.take().map_or(Phase::Following, Phase::Recovering);
                } else if f64::from(*polls) * self.rig.nominal_poll() > 3.0 && *polls > 10 {
                    let message = "The PLC's watchdog stays tripped in the safe mode; check the PLC's program.";
                    self.trip(Ending::new(Outcome::Tripped, "watchdog", message));
                }
            }
            Phase::Recovering(recovery) => {
                let verdict = recovery.advance(moving, &self.programme, &self.senses);
                self.setpoints = recovery.setpoints;
                self.recovered(verdict);
            }
            Phase::Following => self.follow(time, moving > 0.0),
            Phase::Unloading(unloading) => {
                match unloading.advance(time, &self.programme, &self.senses) {
                    Some(setpoints) => self.setpoints = setpoints,
                    None => self.rest(),
                }
            }
            Phase::Resting(_) | Phase::Done => {}
        }
        if matches!(self.phase, Phase::Recovering(_) | Phase::Following | Phase::Unloading(_)) {
            self.thermal.update(self.now, &self.setpoints, &self.senses, &self.programme.options);
            self.drive.command(&self.rig, &self.setpoints, &self.senses, &self.thermal);
        }
    }

    /// Finds out whether the clock must stand, and raises an alarm if it has for too long.
    fn hold_up(&mut self, elapsed: f64) {
        let following = matches!(self.phase, Phase::Following);
        let programme = &*self.programme;
        self.pause.panel =
            self.interlocks.panel_paused(self.senses.flags).unwrap_or(self.pause.panel);
        if following && self.pause.prompt.is_none() {
            self.pause.prompt = self.course.prompt(programme).map(str::to_owned);
        }
        if let Some(event) = self.pause.settle(self.now) {
            self.journal.event(event);
        }
        let band = self.course.outside(programme, &self.senses).filter(|_| following);
        self.wait = self.thermal.wait.or(band.map(Wait::Band)).filter(|_| !self.pause.is_on());
        let options = &programme.options;
        if self.long_wait.observe_mostly(self.wait.is_some(), elapsed, options.wait_alarm)
            && let Some(wait) = self.wait
        {
            let (what, long, advice) = (wait.describe(), Time(options.wait_alarm), wait.advice());
            let message = format!("The programme has been waiting {long} for {what}; {advice}.");
            self.journal.event(Event::new(self.now, "alarm", message).because("waiting"));
        }
        let strained = self.pause.is_on()
            && (self.senses.is_loaded(Axis::Force, programme.plan.largest_force)
                || self.senses.is_loaded(Axis::Torque, programme.plan.largest(Axis::Torque))
                || self.setpoints.heated && self.setpoints.values[Axis::Temperature] > HOT);
        if self.long_pause.observe(strained, elapsed, options.pause_alarm) {
            let message = format!(
                "The test has been paused under load or heat for {}",
                Time(options.pause_alarm)
            );
            if options.unload_in_pause {
                self.unload(Ending::new(Outcome::Interrupted, "long-pause", message));
            } else {
                let message = format!("{message}; resume it or stop it.");
                self.journal.event(Event::new(self.now, "alarm", message).because("long-pause"));
            }
        }
    }

    fn follow(&mut self, time: f64, moving: bool) {
        let mut passages = std::mem::take(&mut self.passages);
        self.memory.observe(&self.senses, self.programme.plan.largest_force);
        self.course.observe(&self.programme, &self.senses, &mut passages);
        if moving || self.course.is_met() && !self.pause.is_on() {
            let time = if moving { time } else { 0.0 };
            self.course.advance(&self.programme, &self.senses, (self.now, time), &mut passages);
        } else {
            self.course.rest(&self.programme, time);
        }
        self.setpoints = self.course.setpoints;
        for passage in passages.drain(..) {
            match passage {
                Passage::Step(index) => self.announce(index),
                Passage::Cycle(cycle) => self.count(cycle),
                Passage::Met(condition) if self.step_events < MOST_STEP_EVENTS => {
                    let event = Event::new(
                        self.now,
                        "condition",
                        format!("The step ends, since {condition}."),
                    );
                    self.journal.event(event);
                }
                Passage::Met(_) => {}
                Passage::TooFewValid => {
                    let message = "Too few cycles came within the tolerance; try `peak_control` or a lower frequency.";
                    self.unload(Ending::new(Outcome::Stopped, "invalid-cycles", message));
                }
                Passage::Through => self.unload(Ending::completed("The programme is complete.")),
            }
        }
        self.passages = passages;
    }

    fn announce(&mut self, index: usize) {
        let step = &self.programme.steps[index];
        if matches!(step.kind, Kind::Cycle(_)) && self.cycled.replace(index) != Some(index) {
            self.crack.restart();
        }
        let pass = self.course.cursor.passes.iter().map(|(_, pass)| *pass).max().unwrap_or(1);
        self.step_events = self.step_events.saturating_add(1);
        if self.step_events <= MOST_STEP_EVENTS || pass == 1 {
            let message = sentence(&format!("step {}: {step}", step.number));
            self.journal.event(Event::new(self.now, "step", message));
        }
    }

    fn count(&mut self, cycle: Cycle) {
        let facts = cycle.facts();
        self.memory.learn(&cycle);
        self.journal.cycle(cycle);
        let Some(crack) = self.crack.observe(&facts) else { return };
        let (Crack::Warning(message) | Crack::End(message)) = &crack;
        self.journal.event(Event::new(self.now, "alarm", sentence(message)).because("crack"));
        if let Crack::End(message) = crack {
            self.unload(Ending::new(Outcome::Completed, "crack", message));
        }
    }

    fn recovered(&mut self, verdict: Verdict) {
        let tell = |message| Event::new(self.now, "recovery", message);
        match verdict {
            Verdict::Going => {}
            Verdict::Sound(message) => self.journal.event(tell(message)),
            Verdict::Broken(message) => {
                self.journal
                    .event(Event::new(self.now, "fracture", &message).because("while-interrupted"));
                self.halt(Ending::new(Outcome::Fractured, "while-interrupted", message));
            }
            Verdict::Doubtful(message) => {
                self.trip(Ending::new(Outcome::Tripped, "stiffness", message))
            }
            Verdict::Back => {
                self.journal.event(tell("The load is back, and the programme goes on.".into()));
                if let Some(stroke) =
                    self.senses.axes[Axis::Stroke].filter(|_| self.course.setpoints.locked)
                {
                    self.course.relock(stroke);
                }
                (self.phase, self.setpoints) = (Phase::Following, self.course.setpoints);
            }
        }
    }
}
