//! Whatever blocks gets a thread of its own, in a lane of bounded width. No lane waits for
//! another, so a report cannot hold up a stop.

use std::{
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
    },
    thread,
    time::Duration,
};

use axum::http::StatusCode;
use tokio::sync::{Semaphore, oneshot};

use super::fault::{Answer, Fault};
use crate::daemon::EXPENDABLE;

/// How long a job waits for room in its lane.
const PATIENCE: Duration = Duration::from_secs(60);

/// Room to drop the deepest tree that the TOML parser allows. Only what is used costs memory.
const STACK: usize = 16 << 20;

pub struct Lanes {
    /// Stop and abort, which must not queue behind a start that waits for the disk.
    pub endings: Lane,
    pub commands: Lane,
    pub logins: Lane,
    /// What takes milliseconds.
    pub views: Lane,
    /// What may read a whole run.
    pub plots: Lane,
    pub rehearsals: Lane,
    pub downloads: Lane,
}

pub struct Lane {
    what: &'static str,
    room: Arc<Semaphore>,
    /// None for a lane that commands the rig, and so keeps the daemon's priority.
    niceness: Option<i32>,
}

/// Says whether the client is still waiting.
#[derive(Clone, Default)]
pub struct Interest(Arc<AtomicBool>);

struct Waiting(Interest);

impl Default for Lanes {
    fn default() -> Self {
        let lane =
            |what, width, niceness| Lane { what, room: Semaphore::new(width).into(), niceness };
        Self {
            endings: lane("commands", 16, None),
            commands: lane("commands", 8, None),
            logins: lane("logins", 1, Some(5)),
            views: lane("viewers", 2, Some(5)),
            plots: lane("plots", 2, Some(10)),
            rehearsals: lane("rehearsals", 1, Some(10)),
            downloads: lane("downloads", 2, Some(19)),
        }
    }
}

impl Lane {
    pub async fn run<T: Send + 'static>(
        &self,
        job: impl FnOnce(Interest) -> Answer<T> + Send + 'static,
    ) -> Answer<T> {
        let (done, result) = oneshot::channel();
        let waiting = Waiting(Interest::default());
        let interest = waiting.0.clone();
        self.begin(move || drop(done.send(job(interest)))).await?;
        result.await.unwrap_or_else(|_| Err(crashed()))
    }

    /// Returns once the job has its thread.
    pub async fn begin(&self, job: impl FnOnce() + Send + 'static) -> Answer<()> {
        let place = tokio::time::timeout(PATIENCE, self.room.clone().acquire_owned()).await;
        let place = place.ok().and_then(Result::ok).ok_or_else(|| Fault::busy(self.what))?;
        let niceness = self.niceness;
        let name = if niceness.is_some() { EXPENDABLE } else { "command" };
        thread::Builder::new().name(name.into()).stack_size(STACK).spawn(move || {
            // On Linux this holds for the calling thread alone, and for processes that it starts.
            let _ = niceness.map(rustix::process::nice);
            job();
            drop(place);
        })?;
        Ok(())
    }
}

pub fn crashed() -> Fault {
    let help = "the rig is not affected; report it, with the daemon's log";
    Fault::new(StatusCode::INTERNAL_SERVER_ERROR, "piperig failed at this request", help)
}

impl Interest {
    pub fn is_lost(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }
}

impl Drop for Waiting {
    fn drop(&mut self) {
        self.0.0.store(true, Ordering::Relaxed);
    }
}

#[cfg(test)]
mod tests {
    use rustix::process::getpriority_process;

    use super::*;

    #[tokio::test]
    async fn a_job_gives_way_to_the_daemon_and_its_panic_is_only_an_answer() {
        let (lanes, own) = (Lanes::default(), getpriority_process(None).unwrap());
        let niceness = lanes.downloads.run(|_| Ok(getpriority_process(None).unwrap())).await;
        assert_eq!(niceness.unwrap(), (own + 19).min(19));
        assert_eq!(getpriority_process(None).unwrap(), own);
        let failed = lanes.rehearsals.run::<()>(|_| panic!("on purpose")).await;
        assert_eq!(failed.unwrap_err().status, 500);
        assert!(lanes.rehearsals.run(|_| Ok(())).await.is_ok(), "the lane is free again");
    }
}
