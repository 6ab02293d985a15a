//! Requests as the poll loop carries them out, and the way from a start to a run.

use std::sync::{Arc, mpsc};

use super::{
    Denial, Plant, Role,
    clerk::command,
    supervisor::{Driving, Supervisor, Task},
};
use crate::{
    engine::{Checkpoint, Command, Engine, Event, Preflight},
    input::Refusal,
    programme::Programme,
    rig::Sample,
    store::{Run, Summary},
};

/// Seconds for which a start waits for a PLC that does not answer.
const PATIENCE: f64 = 3.0;

pub struct Errand {
    pub order: Order,
    pub by: String,
    pub reply: mpsc::Sender<Result<(), Denial>>,
}

pub enum Order {
    Start(Arc<Programme>),
    Resume(Box<Resumption>),
    Command(Command),
    Ack,
    Note(String),
    /// This run is gone, and that one is now the last.
    Deleted(i64, Option<Box<Run>>),
    /// A command that was carried out elsewhere.
    Record(String),
}

pub struct Resumption {
    pub run: Run,
    pub programme: Arc<Programme>,
    pub checkpoint: Checkpoint,
    /// How often, with this time, it has resumed by itself.
    pub tries: u32,
}

/// A start or a resume that waits for its preflight.
pub struct Starting {
    preflight: Preflight,
    resumption: Option<Box<Resumption>>,
    by: String,
    reply: Option<mpsc::Sender<Result<(), Denial>>>,
    /// When the PLC last answered.
    heard: f64,
}

impl Starting {
    pub fn is_unasked(&self) -> bool {
        self.reply.is_none()
    }
}

fn refuse(message: impl AsRef<str>, help: &str) -> Result<(), Denial> {
    Err(Refusal::new(message, help).into())
}

impl Supervisor {
    pub fn obey(&mut self, Errand { order, by, reply }: Errand, plant: &mut impl Plant) {
        let (name, now) = (order.name(), plant.now());
        let live = matches!(self.task, Task::Driving(_) | Task::Listening(_));
        if !matches!(order, Order::Note(_)) {
            self.tell(command(&name, &by), now);
        }
        let result = match order {
            Order::Start(programme) => {
                match self.make_way().and_then(|()| self.fit(&programme, true, plant)) {
                    Ok(()) => return self.begin(programme, None, (by, Some(reply)), now),
                    refused => refused,
                }
            }
            Order::Resume(resumption) => {
                match self.make_way().and_then(|()| self.fit(&resumption.programme, false, plant)) {
                    Ok(()) => {
                        return self.begin(
                            resumption.programme.clone(),
                            Some(resumption),
                            (by, Some(reply)),
                            now,
                        );
                    }
                    refused => refused,
                }
            }
            Order::Command(command) => self.command(command, &by, plant),
            Order::Ack => {
                self.file();
                self.clerk.acknowledge();
                Ok(())
            }
            Order::Note(_) if self.clerk.run.is_none() => {
                refuse("there is no run to add a note to", "start one first")
            }
            Order::Note(text) => {
                let note = Event::new(0.0, "note", text).by(&by);
                if live {
                    self.tell(note, now)
                } else {
                    self.clerk.append(now, note)
                }
                Ok(())
            }
            Order::Deleted(run, latest) => {
                self.clerk.alarms.retain(|alarm| alarm.run != Some(run));
                if !live {
                    self.clerk.run = latest.map(|run| *run);
                }
                Ok(())
            }
            Order::Record(_) => Ok(()),
        };
        if let Err(denial) = &result {
            self.tell(refusal(&name, denial, &by), now);
        }
        self.file();
        self.publish(plant);
        let _ = reply.send(result);
    }

    fn make_way(&self) -> Result<(), Denial> {
        match (&self.role, &self.task, &self.clerk.run) {
            (Role::Listen { .. }, ..) => refuse(
                "this daemon only listens",
                "restart it without --record, with a [handshake] in the rig file",
            ),
            _ if self.clerk.handle.closing().is_some() => {
                refuse("piperig is shutting down", "start it again")
            }
            (_, Task::Idle, _) => Ok(()),
            (_, Task::Driving(_), Some(Run { summary, .. })) => refuse(
                format!("run {} of {} is going", summary.run, summary.operator),
                "wait for it, or end it with `piperig stop`",
            ),
            _ => refuse("another run is starting", "see `piperig status`"),
        }
    }

    /// A simulated specimen stays for a resume, unless it went with an earlier process.
    fn fit(
        &mut self,
        programme: &Programme,
        fresh: bool,
        plant: &mut impl Plant,
    ) -> Result<(), Denial> {
        let fitted = std::mem::replace(&mut self.fitted, true);
        if fresh || !fitted { plant.fit(programme).map_err(Denial::Failed) } else { Ok(()) }
    }

    fn command(&mut self, command: Command, by: &str, plant: &impl Plant) -> Result<(), Denial> {
        let ends = matches!(command, Command::Stop | Command::Abort | Command::Vent);
        match &mut self.task {
            Task::Driving(driving) => Ok(driving.engine.command(command, by)?),
            Task::Listening(_) if ends => {
                self.stop_listening(None, plant);
                Ok(())
            }
            Task::Listening(_) => {
                refuse("this daemon only listens", "pause and resume at the rig's panel")
            }
            Task::Starting(_) if ends => {
                self.call_off(
                    Denial::Failed(format!("{by} called the start off; no load was applied")),
                    plant,
                );
                Ok(())
            }
            _ if ends && self.lapsed.is_some() => {
                self.give_up(&format!("{by} called it off"), plant.now());
                Ok(())
            }
            _ => refuse("no run is going", "see `piperig status`"),
        }
    }

    fn begin(
        &mut self,
        programme: Arc<Programme>,
        resumption: Option<Box<Resumption>>,
        (by, reply): (String, Option<mpsc::Sender<Result<(), Denial>>>),
        heard: f64,
    ) {
        let zero = resumption.as_ref().map(|resumption| resumption.run.stroke_zero);
        let preflight = Preflight::new(self.clerk.handle.rig().clone(), programme, zero);
        self.lapsed = None;
        self.task = Task::Starting(Box::new(Starting { preflight, resumption, by, reply, heard }));
    }

    pub fn resume_unasked(&mut self, now: f64) {
        if let Some((resumption, _)) = self.lapsed.take() {
            self.begin(
                resumption.programme.clone(),
                Some(resumption),
                ("auto-resume".into(), None),
                now,
            );
        }
    }

    fn call_off(&mut self, denial: Denial, plant: &impl Plant) {
        let Task::Starting(starting) = std::mem::replace(&mut self.task, Task::Idle) else {
            return;
        };
        match starting.reply {
            None => {
                self.give_up(denial.to_string().lines().next().unwrap_or_default(), plant.now())
            }
            Some(reply) => {
                let name = if starting.resumption.is_some() { "resume" } else { "start" };
                self.clerk.outside(refusal(name, &denial, &starting.by));
                let _ = reply.send(Err(denial));
            }
        }
    }

    /// Takes a poll's answer while a run is starting.
    pub fn prepare(&mut self, sample: Option<&Sample>, plant: &impl Plant) {
        let Task::Starting(starting) = &mut self.task else { return };
        let Some(sample) = sample else {
            if plant.now() - starting.heard > PATIENCE {
                self.call_off(
                    Denial::Failed(self.outage.miss.clone().unwrap_or_default().message),
                    plant,
                );
            }
            return;
        };
        starting.heard = sample.time;
        let was_simulated = starting.resumption.as_ref().map(|r| r.run.summary.simulated);
        let verdict = match starting.preflight.observe(sample) {
            None => return,
            Some(Ok(())) if was_simulated == Some(!plant.is_simulated()) => Err(Refusal::new(
                "a run cannot move between the simulator and a real rig",
                "start a new run",
            )),
            Some(verdict) => verdict,
        };
        if let Err(Refusal(mut message)) = verdict {
            for trouble in plant.troubles() {
                message += &format!("\n  = note: {}", trouble.message);
            }
            return self.call_off(Denial::Refused(message), plant);
        }
        let Task::Starting(starting) = std::mem::replace(&mut self.task, Task::Idle) else {
            return;
        };
        let Starting { preflight, resumption, by, reply, .. } = *starting;
        let programme = preflight.programme.clone();
        let (engine, tries) = match resumption {
            Some(resumption) => {
                let Resumption { run, checkpoint, tries, .. } = *resumption;
                let was = run.summary.standing.clone();
                self.clerk.run = Some(run);
                let time = self.clerk.time(sample.time);
                self.origin = sample.time - time;
                (Engine::resume(preflight, checkpoint, &was, time, &by), tries)
            }
            None => {
                let summary = Summary {
                    programme: programme.name.clone(),
                    specimen: programme.specimen.id.to_string(),
                    operator: by.clone(),
                    simulated: plant.is_simulated(),
                    ..Summary::default()
                };
                let run = Run {
                    summary,
                    files: (&programme.bundle).into(),
                    stroke_zero: preflight.zero(),
                    ..Run::default()
                };
                self.origin = sample.time;
                // Virtual time is no boot's.
                self.clerk.begin(run, if plant.is_virtual() { 0.0 } else { sample.time });
                (Engine::start(preflight, &by), 0)
            }
        };
        self.drive(Driving { engine, programme, tries });
        self.publish(plant);
        if let Some(reply) = reply {
            let _ = reply.send(Ok(()));
        }
    }
}

fn refusal(name: &str, denial: &Denial, by: &str) -> Event {
    let why = denial.to_string();
    command(&format!("{name} was refused: {}", why.lines().next().unwrap_or_default()), by)
        .because("refused")
}

impl Order {
    fn name(&self) -> String {
        match self {
            Self::Start(programme) => format!("start \"{}\"", programme.name),
            Self::Resume(resumption) => format!("resume run {}", resumption.run.summary.run),
            Self::Command(Command::Pause) => "pause".into(),
            Self::Command(Command::Resume) => "resume".into(),
            Self::Command(Command::Stop | Command::Interrupt(..)) => "stop".into(),
            Self::Command(Command::Abort | Command::Vent) => "abort".into(),
            Self::Ack => "ack".into(),
            Self::Note(_) => "note".into(),
            Self::Deleted(run, _) => format!("delete run {run}"),
            Self::Record(text) => text.clone(),
        }
    }
}
