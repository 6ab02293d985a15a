//! What the daemon is doing, and what each poll means for that.

use std::sync::{Arc, PoisonError};

use jiff::Timestamp;

use super::{
    Plant, Role, Status,
    clerk::Clerk,
    orders::{Resumption, Starting},
    outage::Outage,
    status::{LinkStatus, StorageStatus},
};
use crate::{
    engine::{Command, Engine, Event, Listener, Outcome},
    programme::{Axis, Programme},
    rig::{Demand, Layout, Mode, Readings, Sample},
    store::{self, Origin, Run, Summary},
};

/// Seconds after a fracture at which a daemon that listens begins the next specimen's run.
const AFTER_FRACTURE: f64 = 10.0;
/// The store counts a run's time for 509 days.
const LONGEST_RECORDING: f64 = 400.0 * 86_400.0;
/// Polls that must write the safe mode before a PLC that was away is left alone.
const SAFE_POLLS: u32 = 5;

pub enum Task {
    Idle,
    Starting(Box<Starting>),
    Driving(Box<Driving>),
    Listening(Box<Listener>),
}

pub struct Driving {
    pub engine: Engine,
    pub programme: Arc<Programme>,
    /// How often it has resumed by itself.
    pub tries: u32,
}

pub struct Supervisor {
    pub clerk: Clerk,
    pub role: Role,
    pub task: Task,
    /// The plant's clock at the run's time zero.
    pub origin: f64,
    pub outage: Outage,
    /// A run that resumes by itself if the link is back before this time.
    pub lapsed: Option<(Box<Resumption>, f64)>,
    /// Whether the plant has been told of any programme's specimen.
    pub fitted: bool,
    /// Whether the outage began during the last run, to which its end then belongs.
    outage_in_run: bool,
    safe: Demand,
    /// Polls for which the safe demand is still to be written, and whether a furnace must hear it.
    owed: u32,
    owed_to_all: bool,
    written: Mode,
    sample: Option<Sample>,
    layout: Layout,
}

fn has_played_out(plant: &impl Plant) -> bool {
    plant.replay().is_some_and(|replay| replay.ended)
}

impl Supervisor {
    /// `was_driving` says that a dead process may have left the rig loaded or hot.
    pub fn new(clerk: Clerk, role: Role, was_driving: bool) -> Self {
        let rig = clerk.handle.rig().clone();
        Self {
            owed: if was_driving && role == Role::Drive { SAFE_POLLS } else { 0 },
            owed_to_all: true,
            clerk,
            role,
            task: Task::Idle,
            origin: 0.0,
            outage: Outage::default(),
            lapsed: None,
            fitted: false,
            outage_in_run: false,
            safe: Demand::safe(&rig),
            written: Mode::Safe,
            sample: None,
            layout: Layout::of(&rig),
        }
    }

    pub fn is_idle(&self) -> bool {
        matches!(self.task, Task::Idle)
    }

    /// Whether the engine wants the safe mode, and the PLC has not been sent it yet.
    pub fn is_urgent(&self) -> bool {
        self.written != Mode::Safe
            && matches!(&self.task, Task::Driving(d) if d.engine.demand().mode == Mode::Safe)
    }

    /// Winds up when the daemon is closing; false once there is nothing left to wind up.
    pub fn goes_on(&mut self, plant: &impl Plant) -> bool {
        let Some((cause, message)) = self.clerk.handle.0.closing.get().cloned() else {
            return true;
        };
        match &mut self.task {
            Task::Driving(driving) => {
                let _ = driving.engine.command(Command::Interrupt(cause, message), "");
                return true;
            }
            Task::Listening(_) => self.stop_listening(Some((cause, message)), plant),
            Task::Idle | Task::Starting(_) => self.task = Task::Idle,
        }
        false
    }

    pub fn poll(&mut self, plant: &mut impl Plant) {
        let began = plant.now();
        let demand = match &mut self.task {
            Task::Driving(driving) => {
                driving.engine.check_silence(began - self.origin);
                Some(driving.engine.demand())
            }
            _ => Some(&self.safe).filter(|_| self.owed > 0),
        };
        self.written = demand.map_or(Mode::Safe, |demand| demand.mode);
        let result = plant.exchange(demand);
        let event = match result.as_ref() {
            Ok(sample) => self.outage.succeeded(sample.time),
            Err(miss) => self.outage.failed(began, miss.clone(), plant),
        };
        if let Some(event) = event {
            self.tell_of_link(event, plant.now());
        }
        self.sample = result.ok();
        if self.owed > 0
            && self.sample.is_some()
            && (!self.owed_to_all || plant.troubles().is_empty())
        {
            self.owed -= 1;
        }
        let (sample, origin) = (self.sample.take(), self.origin);
        match (&mut self.task, &sample) {
            (Task::Driving(driving), Some(sample)) => {
                driving.engine.sample(sample.time - origin, sample)
            }
            (Task::Driving(driving), None) => driving.engine.missed(plant.now() - origin),
            (Task::Listening(listener), Some(sample)) => {
                listener.sample(sample.time - origin, sample)
            }
            (Task::Listening(listener), None) => listener.missed(),
            (Task::Starting(_), sample) => self.prepare(sample.as_ref(), plant),
            (Task::Idle, sample) => self.look_for_work(sample.as_ref(), plant),
        }
        self.sample = sample;
        self.follow_up(plant);
    }

    fn tell_of_link(&mut self, event: Event, now: f64) {
        let running = matches!(self.task, Task::Driving(_) | Task::Listening(_));
        let ends_outage = event.kind == "link-restored" && self.outage_in_run;
        self.outage_in_run = running && self.outage.is_lost();
        if ends_outage && !running {
            self.clerk.append(now, event);
        } else {
            self.tell(event, now);
        }
    }

    /// Records an event with the run that is going, or else outside any.
    pub fn tell(&mut self, event: Event, now: f64) {
        let timed = Event { time_s: now - self.origin, ..event.clone() };
        match &mut self.task {
            Task::Driving(driving) => driving.engine.note(timed),
            Task::Listening(listener) => listener.note(timed),
            Task::Idle | Task::Starting(_) => self.clerk.outside(event),
        }
    }

    /// Hands over what has been recorded.
    pub fn file(&mut self) {
        match &mut self.task {
            Task::Driving(driving) => {
                let (standing, records) = driving.engine.records();
                self.clerk.records(standing, records);
            }
            Task::Listening(listener) => {
                let (standing, records) = listener.records();
                self.clerk.records(standing, records);
            }
            Task::Idle | Task::Starting(_) => {}
        }
    }

    fn follow_up(&mut self, plant: &mut impl Plant) {
        match &mut self.task {
            Task::Driving(driving) if driving.engine.is_done() => return self.conclude(plant),
            Task::Driving(driving) if plant.is_virtual() && driving.engine.is_prompting() => {
                let _ = driving.engine.command(Command::Resume, "virtual time");
            }
            Task::Listening(listener) if has_played_out(plant) => {
                listener.finish_as(plant.replay().and_then(|replay| replay.ending.as_ref()));
                self.file();
                self.task = Task::Idle;
                self.publish(plant);
            }
            Task::Listening(listener) if matches!(self.role, Role::Listen { many: true, .. }) => {
                let now = listener.standing().duration_s;
                if listener.broken_at.is_some_and(|time| now - time > AFTER_FRACTURE)
                    || now > LONGEST_RECORDING
                {
                    self.stop_listening(None, plant);
                }
            }
            _ => {}
        }
        self.file();
    }

    /// Sees a run out: every device is told to be safe, now or as soon as it answers.
    fn conclude(&mut self, plant: &mut impl Plant) {
        if let Some(event) = self.outage.strays(plant.now()) {
            self.tell(event, plant.now());
        }
        self.file();
        let Task::Driving(driving) = std::mem::replace(&mut self.task, Task::Idle) else { return };
        let Driving { engine, programme, tries } = *driving;
        let standing = engine.standing();
        self.owed_to_all = programme.plan.reach[Axis::Temperature].is_some();
        let reachable = self.outage.miss.is_none();
        self.owed = if reachable && plant.finish(&self.safe) { 0 } else { SAFE_POLLS };
        let unwatched = self.clerk.handle.rig().devices.len() > 1 && !plant.troubles().is_empty();
        if self.owed > 0 && self.owed_to_all && unwatched {
            let message =
                "A device has not confirmed its safe value; check that the heating is off.";
            self.clerk
                .append(plant.now(), Event::new(0.0, "alarm", message).because("unconfirmed"));
        }
        if let (Some((within, most)), Some(run)) = (programme.options.auto_resume, &self.clerk.run)
            && (standing.outcome, standing.cause.as_deref())
                == (Some(Outcome::Interrupted), Some("link-lost"))
        {
            let resumption = Resumption {
                run: run.clone(),
                programme,
                checkpoint: engine.checkpoint(),
                tries: tries + 1,
            };
            match engine.needs_operator().or((tries >= most).then_some("its tries are used up")) {
                Some(why) => self.give_up(why, plant.now()),
                None => self.lapsed = Some((Box::new(resumption), plant.now() + within)),
            }
        }
        self.publish(plant);
    }

    fn look_for_work(&mut self, sample: Option<&Sample>, plant: &impl Plant) {
        let (rig, sample) =
            (self.clerk.handle.rig().clone(), sample.filter(|_| !has_played_out(plant)));
        if let (Role::Listen { operator, .. }, Some(sample)) = (&self.role, sample) {
            let mut readings = Readings::default();
            readings.update(&rig, sample);
            let stroke_zero = readings.get(rig.roles.stroke).unwrap_or_default();
            let summary = Summary {
                origin: Origin::Recorded,
                programme: plant
                    .replay()
                    .map_or("Recording".into(), |r| format!("Replay of {}", r.of)),
                operator: operator.clone(),
                simulated: plant.is_simulated(),
                ..Summary::default()
            };
            let mut listener = Listener::new(rig.clone(), stroke_zero, operator);
            listener.sample(0.0, sample);
            (self.task, self.origin) = (Task::Listening(Box::new(listener)), sample.time);
            self.clerk.begin(Run { summary, stroke_zero, ..Run::default() }, sample.time);
        }
        let Some((resumption, deadline)) = &self.lapsed else { return };
        // The safe mode drains the jacket, which takes its time.
        let draining = resumption.programme.plan.reach[Axis::Temperature].is_some()
            && sample
                .is_some_and(|sample| sample.flags.get(rig.flag("jacket_drained")) == Some(false));
        let stopped =
            sample.is_some_and(|sample| sample.flags.get(rig.flag("emergency_stop")) == Some(true));
        if stopped || plant.now() > *deadline {
            let why = if stopped {
                "the emergency stop was pressed"
            } else if draining {
                "the jacket did not drain in time"
            } else {
                "the link did not come back in time"
            };
            self.give_up(why, plant.now());
        } else if sample.is_some() && !self.outage.is_lost() && self.owed == 0 && !draining {
            self.resume_unasked(plant.now());
        }
    }

    /// Leaves an interrupted run to the operator.
    pub fn give_up(&mut self, why: &str, now: f64) {
        self.lapsed = None;
        let message = format!("The run does not resume by itself: {why}.");
        self.clerk.append(now, Event::new(0.0, "alarm", message).because("auto-resume"));
    }

    pub fn stop_listening(&mut self, interruption: Option<(&str, String)>, plant: &impl Plant) {
        if let Some(event) = self.outage.strays(plant.now()) {
            self.tell(event, plant.now());
        }
        if let Task::Listening(listener) = &mut self.task {
            listener.finish(interruption);
        }
        self.file();
        self.task = Task::Idle;
        if matches!(self.role, Role::Listen { many: false, .. }) {
            self.clerk.handle.shut_down("shutdown", String::new());
        }
    }

    /// What need not happen on every poll: a look at the disk, and a new status.
    pub fn keep_house(&mut self, plant: &impl Plant) {
        let health = self.clerk.handle.writer().health();
        if let (Some(why), Task::Driving(driving)) = (&health.failure, &mut self.task) {
            let message = format!("The record cannot be written: {why}.");
            let _ = driving.engine.command(Command::Interrupt("storage", message), "");
        }
        for event in self.clerk.disk(&health) {
            self.tell(event, plant.now());
        }
        self.clerk.outlet.courier.alive();
        self.file();
        self.publish(plant);
    }

    pub fn publish(&mut self, plant: &impl Plant) {
        let (handle, last) = (&self.clerk.handle, self.clerk.run.as_ref());
        let (standing, progress, written) = match &self.task {
            Task::Driving(driving) => {
                let engine = &driving.engine;
                (
                    Some(engine.standing()),
                    Some(engine.progress()),
                    Some((engine.demand(), engine.followed())),
                )
            }
            Task::Listening(listener) => {
                let mut progress = listener.progress();
                if let (Some(replay), None) = (plant.replay(), &progress.pause) {
                    progress.text = format!("Playing {}. No rig is connected.", replay.of);
                }
                (Some(listener.standing()), Some(progress), None)
            }
            Task::Idle | Task::Starting(_) => (None, None, None),
        };
        let shown = |run: &Run| Summary {
            standing: standing.unwrap_or(&run.summary.standing).clone().shown(),
            ..run.summary.clone()
        };
        let (now, health) = (Timestamp::now(), handle.writer().health());
        let finish =
            |left: f64| now.checked_add(jiff::SignedDuration::try_from_secs_f64(left).ok()?).ok();
        let problems = self.outage.miss.iter().cloned().chain(plant.troubles());
        let mut status = Status {
            utc: store::utc(now),
            rig: handle.rig().name.clone(),
            simulated: plant.is_simulated(),
            listening: self.role != Role::Drive,
            replay: plant.replay().cloned(),
            run: last.map(shown),
            finish_utc: progress.as_ref().and_then(|p| finish(p.remaining_s?)).map(store::utc),
            progress,
            auto_resume: self.lapsed.is_some()
                || matches!(&self.task, Task::Starting(s) if s.is_unasked()),
            link: LinkStatus {
                connected: !self.outage.is_lost() && self.outage.polls > self.outage.failures,
                problems: problems.map(|miss| miss.message).collect(),
                polls: self.outage.polls,
                failures: self.outage.failures,
            },
            alarms: self.clerk.alarms.clone(),
            storage: StorageStatus { free_bytes: health.free, failure: health.failure },
            ..Status::default()
        };
        let zero = last.filter(|_| standing.is_some()).map_or(0.0, |run| run.stroke_zero);
        status.show((handle.rig(), &self.layout), self.sample.as_ref(), written, zero);
        let status = Arc::new(status);
        // Readers hold this lock only to copy a pointer.
        *handle.0.status.lock().unwrap_or_else(PoisonError::into_inner) = status;
    }

    /// After a panic in the poll loop nothing of the engine is trusted.
    pub fn collapse(&mut self, plant: &mut impl Plant) {
        let message = "piperig has a fault in its poll loop, which should be reported.";
        self.clerk.handle.shut_down("crash", message.into());
        if matches!(std::mem::replace(&mut self.task, Task::Idle), Task::Driving(_)) {
            self.owed = if plant.finish(&self.safe) { 0 } else { SAFE_POLLS };
        }
        let standing = self.clerk.run.as_ref().map(|run| run.summary.standing.clone());
        if let Some(standing) = standing.filter(|standing| standing.state.is_live()) {
            let message = standing.message.clone().or(Some(message.into()));
            self.clerk.end(crate::engine::Standing { message, ..standing.orphaned() });
        }
    }

    /// The last try to leave every device safe.
    pub fn leave(&mut self, plant: &mut impl Plant) {
        if self.owed > 0 {
            plant.finish(&self.safe);
        }
        self.lapsed = None;
        self.publish(plant);
    }

    /// From here on the engine decides what is written.
    pub fn drive(&mut self, driving: Driving) {
        (self.task, self.owed, self.lapsed) = (Task::Driving(Box::new(driving)), 0, None);
        self.file();
    }
}
