//! The poll loop that joins link, engine and store; recovery, alerts and systemd.

mod clerk;
mod handle;
mod herald;
mod orders;
mod outage;
mod plant;
mod poll;
mod rehearsal;
mod simulated;
mod socket;
mod status;
mod supervisor;
mod systemd;
#[cfg(test)]
mod tests;

use std::{
    fs,
    path::PathBuf,
    sync::{Arc, mpsc},
    thread::{self, JoinHandle},
    time::Duration,
};

pub use clerk::News;
pub use handle::{Denial, Handle, Request};
pub use plant::{Miss, Plant, Script, Virtual, Wire};
pub use rehearsal::{Rehearsal, rehearse, rig_warnings, warnings};
pub use simulated::{VirtualRun, setup_for};
pub use socket::{adopt, ask, delete, user};
pub use status::{Alarm, Reading, Replay, Status};
pub use systemd::notify;

use crate::{
    rig::Rig,
    store::{Reader, Store, Writer},
};

/// How long a daemon that is closing waits for room on the disk, and for alerts to go out.
const DISK_PATIENCE: Duration = Duration::from_secs(60);
const ALERT_PATIENCE: Duration = Duration::from_secs(15);

/// The name of threads that share nothing with the poll loop, so that their panic ends no run.
pub const EXPENDABLE: &str = "page job";

#[derive(Clone, Debug, PartialEq)]
pub enum Role {
    /// Runs programmes when asked to.
    Drive,
    /// Never writes. With `many`, a new run begins after each fracture or `stop`.
    Listen { operator: String, many: bool },
}

/// One rig and one data folder, owned until [`Daemon::close`].
pub struct Daemon {
    pub handle: Handle,
    /// Events as they happen, for a log. While nobody reads them, further ones are left out.
    pub news: mpsc::Receiver<News>,
    poll: JoinHandle<()>,
    store: JoinHandle<()>,
    herald: herald::Herald,
    socket: Option<PathBuf>,
}

impl Daemon {
    /// `plant` is called on the poll thread. The PLC need not be there yet.
    pub fn start<P: Plant>(
        rig: Arc<Rig>,
        data: PathBuf,
        role: Role,
        plant: impl FnOnce() -> Result<P, String> + Send + 'static,
    ) -> Result<Self, Denial> {
        let store = Store::open(&data)?;
        let first_run = store.next_run()?;
        let reader = Reader::open(&data)?;
        let (writer, store) = Writer::start(store)?;
        let (orders, inbox) = mpsc::sync_channel(64);
        let handle = Handle::new(rig, data, writer, first_run, orders);
        let herald = herald::Herald::start(&handle, &reader)?;
        let (log, news) = mpsc::sync_channel(1024);
        let mut clerk = clerk::Clerk::new(handle.clone(), herald.outlet(), log, &reader)?;
        let was_driving = clerk.close_orphans(&reader)?;
        let supervisor = supervisor::Supervisor::new(clerk, role, was_driving);
        let (ready, first_poll) = mpsc::channel();
        let poll = thread::Builder::new().name("poll".into());
        let poll = poll.spawn(move || poll::run(plant, supervisor, &inbox, &ready))?;
        let mut daemon = Self { handle, news, poll, store, herald, socket: None };
        let started = first_poll.recv().unwrap_or_else(|_| Err("the poll loop failed".into()));
        if let Err(message) = started {
            daemon.close();
            return Err(Denial::Failed(message));
        }
        match socket::listen(&daemon.handle) {
            Ok(path) => daemon.socket = Some(path),
            Err(denial) => {
                daemon.close();
                return Err(denial);
            }
        }
        Ok(daemon)
    }

    /// Makes a panic in any thread but an [`EXPENDABLE`] one unload the rig and end the daemon.
    pub fn guard_against_panics(&self) {
        let (handle, report) = (self.handle.clone(), std::panic::take_hook());
        std::panic::set_hook(Box::new(move |panic| {
            if thread::current().name() == Some(EXPENDABLE) {
                return report(panic);
            }
            let what = panic.to_string().replace('\n', " ");
            handle.shut_down(
                "crash",
                format!("piperig has a fault, which should be reported: {what}"),
            );
            report(panic);
        }));
    }

    /// Whether the poll loop has ended, after [`Handle::shut_down`].
    pub fn has_ended(&self) -> bool {
        self.poll.is_finished()
    }

    /// Unloads any run, then stores and sends what is left. False if the disk did not take it all.
    pub fn close(self) -> bool {
        self.handle.shut_down("shutdown", "piperig was shut down.".into());
        let _ = self.poll.join();
        if let Some(socket) = self.socket {
            let _ = fs::remove_file(socket);
        }
        let writer = self.handle.writer();
        let stored = writer.flush(DISK_PATIENCE);
        self.herald.close(ALERT_PATIENCE);
        writer.close();
        // A thread that hangs on a dead disk must not keep the process alive.
        if stored {
            let _ = self.store.join();
        }
        stored
    }
}
