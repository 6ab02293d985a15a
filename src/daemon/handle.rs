//! The way to the poll loop from other threads. Whatever is slow is done here, before it.

use std::{
    path::{Path, PathBuf},
    sync::{
        Arc, Mutex, OnceLock, PoisonError,
        atomic::{AtomicI64, AtomicU64, Ordering},
        mpsc,
    },
    time::Duration,
};

use serde::{Deserialize, Serialize};

use super::{
    Status,
    orders::{Errand, Order, Resumption},
};
use crate::{
    engine::{Command, State},
    input::Refusal,
    programme::{Bundle, Programme},
    rig::{Layout, Rig},
    store::{self, Origin, Reader, Writer},
    units::bytes,
};

const LONGEST_NOTE: usize = 10_000;
/// With less room a run could not even record its own unloading.
const LEAST_FREE: u64 = 1 << 20;
/// A larger import would hold up a run's commits for seconds.
const LARGEST_IMPORT_DURING_A_RUN: u64 = 16 << 20;
const COMMIT_PATIENCE: Duration = Duration::from_secs(3);

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Request {
    Status,
    Start(Bundle),
    Pause,
    /// Ends a pause, or takes up the interrupted run.
    Resume,
    Stop,
    Abort,
    Ack,
    Note(String),
    Delete(i64),
    /// Takes in the runs of a database file.
    Adopt(PathBuf),
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Reply {
    /// After the request took effect.
    pub status: Status,
    pub warnings: Vec<String>,
    /// The numbers of adopted runs.
    pub runs: Vec<i64>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, thiserror::Error)]
pub enum Denial {
    /// The request cannot be granted as things stand; nothing was written to the PLC.
    #[error("{0}")]
    Refused(String),
    #[error("{0}")]
    Failed(String),
}

impl From<Refusal> for Denial {
    fn from(refusal: Refusal) -> Self {
        Self::Refused(refusal.0)
    }
}

impl From<store::Error> for Denial {
    fn from(error: store::Error) -> Self {
        match error {
            store::Error::Refused(refusal) => refusal.into(),
            other => Self::Failed(other.to_string()),
        }
    }
}

impl From<std::io::Error> for Denial {
    fn from(error: std::io::Error) -> Self {
        Self::Failed(error.to_string())
    }
}

pub(super) struct Shared {
    pub rig: Arc<Rig>,
    pub data: PathBuf,
    pub writer: Writer,
    first_run: i64,
    pub next_run: AtomicI64,
    pub status: Mutex<Arc<Status>>,
    /// Counts the poll loop's turns, whether or not the PLC answers.
    pub beats: AtomicU64,
    /// The cause and the message, once the daemon is to end.
    pub closing: OnceLock<(&'static str, String)>,
    orders: mpsc::SyncSender<Errand>,
    /// Keeps a start from crossing a deletion or another start.
    turn: Mutex<()>,
}

#[derive(Clone)]
pub struct Handle(pub(super) Arc<Shared>);

impl Handle {
    pub(super) fn new(
        rig: Arc<Rig>,
        data: PathBuf,
        writer: Writer,
        first_run: i64,
        orders: mpsc::SyncSender<Errand>,
    ) -> Self {
        let (status, beats, closing, turn) = Default::default();
        let next_run = first_run.into();
        Self(Arc::new(Shared {
            rig,
            data,
            writer,
            first_run,
            next_run,
            status,
            beats,
            closing,
            orders,
            turn,
        }))
    }

    pub fn rig(&self) -> &Arc<Rig> {
        &self.0.rig
    }

    pub fn data(&self) -> &Path {
        &self.0.data
    }

    pub(super) fn writer(&self) -> &Writer {
        &self.0.writer
    }

    /// Renewed ten times a second. Reading it costs the poll loop nothing.
    pub fn status(&self) -> Arc<Status> {
        self.0.status.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }

    /// Unloads any run along a ramp, leaves it to be resumed, and ends the poll loop.
    pub fn shut_down(&self, cause: &'static str, message: String) {
        let _ = self.0.closing.set((cause, message));
    }

    /// Why the daemon is ending, if it is.
    pub fn closing(&self) -> Option<&'static str> {
        self.0.closing.get().map(|(cause, _)| *cause)
    }

    /// Stops any run, without waiting for the disk as a request does.
    pub fn stop(&self, by: &str) {
        let _ = self.order(Order::Command(Command::Stop), by);
    }

    /// The last run, if this daemon began it.
    pub fn begun(&self) -> Option<store::Summary> {
        self.status().run.clone().filter(|run| run.run >= self.0.first_run)
    }

    /// Cuts short the ramp of a run that is unloading.
    pub fn vent(&self, by: &str) {
        let _ = self.order(Order::Command(Command::Vent), by);
    }

    /// Blocks until the request has taken effect. `by` is the operator.
    pub fn request(&self, request: Request, by: &str) -> Result<Reply, Denial> {
        let mut reply = Reply::default();
        let command = |command| self.order(Order::Command(command), by);
        match request {
            Request::Status => return Ok(Reply { status: (*self.status()).clone(), ..reply }),
            Request::Start(bundle) => reply.warnings = self.start(bundle, by)?,
            Request::Pause => command(Command::Pause)?,
            Request::Resume if self.status().progress.is_some() => command(Command::Resume)?,
            Request::Resume => self.resume(by)?,
            Request::Stop => command(Command::Stop)?,
            Request::Abort => command(Command::Abort)?,
            Request::Ack => self.order(Order::Ack, by)?,
            Request::Note(text) => self.note(text.trim(), by)?,
            Request::Delete(run) => self.delete(run, by)?,
            Request::Adopt(file) => reply.runs = self.adopt(&file, by)?,
        }
        let status = (*self.status()).clone();
        // So that whoever asked finds it in the database.
        self.writer().flush(COMMIT_PATIENCE);
        Ok(Reply { status, ..reply })
    }

    fn order(&self, order: Order, by: &str) -> Result<(), Denial> {
        let (reply, answer) = mpsc::channel();
        let gone = || Denial::Failed("piperig is shutting down\n  = help: start it again".into());
        self.0.orders.send(Errand { order, by: by.into(), reply }).map_err(|_| gone())?;
        answer.recv().unwrap_or_else(|_| Err(gone()))
    }

    fn take_turn(&self) -> std::sync::MutexGuard<'_, ()> {
        self.0.turn.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// A load that could not be recorded is not applied.
    fn check_disk(&self) -> Result<(), Denial> {
        let (writer, help) = (self.writer(), "make room on the disk, or mend it, and try again");
        let full = store::free_space(self.data()).filter(|free| *free < LEAST_FREE);
        let failure = match full {
            Some(free) => Some(format!("only {} are free", bytes(free))),
            None if writer.flush(COMMIT_PATIENCE) => writer.health().failure,
            None => Some("earlier records are still waiting for the disk".into()),
        };
        failure.map_or(Ok(()), |why| {
            Err(Refusal::new(format!("the run could not be recorded: {why}"), help).into())
        })
    }

    fn start(&self, bundle: Bundle, by: &str) -> Result<Vec<String>, Denial> {
        let programme = Programme::build(bundle, self.rig())?;
        let warnings = super::warnings(self.rig(), &programme, self.data());
        let _turn = self.take_turn();
        self.check_disk()?;
        self.order(Order::Start(Arc::new(programme)), by).map(|()| warnings)
    }

    fn resume(&self, by: &str) -> Result<(), Denial> {
        let _turn = self.take_turn();
        self.check_disk()?;
        let reader = Reader::open(self.data())?;
        let waiting = |run: &store::Run| {
            run.summary.standing.state == State::Interrupted
                && run.summary.origin == Origin::Programme
        };
        let help =
            "only the last run can be resumed, and only if it was interrupted; see `piperig runs`";
        let run = reader.latest()?.filter(waiting);
        let run = run.ok_or_else(|| Refusal::new("there is no run to resume", help))?;
        let number = run.summary.run;
        let cannot =
            |why: &str, help| Refusal::new(format!("run {number} cannot be resumed: {why}"), help);
        if run.layout != Layout::of(self.rig()) {
            let help = "put back the rig file that it began with, or start a new run";
            return Err(cannot("the rig file's channels or calibration have changed", help).into());
        }
        let checkpoint =
            reader.checkpoint(number)?.and_then(|json| serde_json::from_str(&json).ok());
        let (Some(checkpoint), Some(bundle)) = (checkpoint, run.files.bundle()) else {
            return Err(cannot("its place in the programme is not known", "start a new run").into());
        };
        let programme = Arc::new(Programme::build(bundle, self.rig())?);
        self.order(Order::Resume(Box::new(Resumption { run, programme, checkpoint, tries: 0 })), by)
    }

    fn note(&self, text: &str, by: &str) -> Result<(), Denial> {
        if text.is_empty() || text.len() > LONGEST_NOTE {
            let help = format!("write from 1 to {LONGEST_NOTE} characters");
            return Err(Refusal::new("the note is empty or too long", help).into());
        }
        self.order(Order::Note(text.into()), by)
    }

    fn delete(&self, run: i64, by: &str) -> Result<(), Denial> {
        let _turn = self.take_turn();
        let status = self.status();
        if status.is_busy()
            && (!status.listening || status.run.as_ref().is_some_and(|live| live.run == run))
        {
            let help = "wait until it has ended: deleting would hold up its record";
            return Err(Refusal::new("a run is going", help).into());
        }
        self.writer().flush(COMMIT_PATIENCE);
        self.writer().store().delete(run)?;
        let latest = Reader::open(self.data())?.latest()?.map(Box::new);
        self.order(Order::Deleted(run, latest), by)
    }

    fn adopt(&self, file: &Path, by: &str) -> Result<Vec<i64>, Denial> {
        let _turn = self.take_turn();
        let status = self.status();
        if status.is_busy()
            && !status.listening
            && file.metadata()?.len() > LARGEST_IMPORT_DURING_A_RUN
        {
            let help = "wait until it has ended, or import into another --data folder";
            return Err(Refusal::new(
                "a run is going, and so large an import would hold up its record",
                help,
            )
            .into());
        }
        let runs = self
            .writer()
            .store()
            .adopt(file, || self.0.next_run.fetch_add(1, Ordering::Relaxed))?;
        let numbers: Vec<String> = runs.iter().map(ToString::to_string).collect();
        self.order(Order::Record(format!("import as run {}", numbers.join(", "))), by)
            .map(|()| runs)
    }
}
