//! The thread that keeps the disk away from the poll loop.

use std::{
    mem,
    sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError},
    thread,
    time::{Duration, Instant},
};

use rusqlite::ErrorCode;

use super::{DATABASE, Entry, Error, Store, free_space};
use crate::engine::Record;

const COMMIT_EVERY: Duration = Duration::from_millis(400);
/// Beyond this many bytes in memory, samples are dropped and counted. Nothing else ever is.
const MOST_BYTES: usize = 256 << 20;
/// A run in virtual time waits for the disk at this many.
const COMFORTABLE_BYTES: usize = 4 << 20;
/// How long errors, or a disk that does not answer, may last before the disk counts as failed.
const PATIENCE: Duration = Duration::from_secs(4);
const SLOW_PATIENCE: Duration = Duration::from_secs(120);

/// How the disk is doing.
#[derive(Clone, Debug, Default)]
pub struct Health {
    /// Why the record is not being written, once that has lasted.
    pub failure: Option<String>,
    pub free: Option<u64>,
    /// The size of the write-ahead log, which grows while a reader holds it.
    pub log: u64,
    /// Samples for which there was no room in memory.
    pub dropped: u64,
}

#[derive(Default)]
struct Queue {
    entries: Vec<Entry>,
    bytes: usize,
    /// How many entries have been given, and how many are on disk.
    given: u64,
    stored: u64,
    /// When the entries in hand were first tried, and the last error.
    trying: Option<(Instant, Option<String>)>,
    health: Health,
    hurry: bool,
    closed: bool,
}

struct Shared {
    queue: Mutex<Queue>,
    changed: Condvar,
    store: Mutex<Store>,
}

/// A queue in front of a [`Store`]. What is pushed together is committed together.
#[derive(Clone)]
pub struct Writer(Arc<Shared>);

fn weight(entry: &Entry) -> usize {
    size_of::<Entry>()
        + match entry {
            Entry::Record(_, Record::Sample(row)) => size_of_val(&row.counts[..]),
            _ => 1024,
        }
}

impl Writer {
    pub fn start(store: Store) -> std::io::Result<(Self, thread::JoinHandle<()>)> {
        let (queue, changed) = Default::default();
        let writer = Self(Arc::new(Shared { queue, changed, store: Mutex::new(store) }));
        let own = writer.clone();
        Ok((writer, thread::Builder::new().name("store".into()).spawn(move || own.work())?))
    }

    fn queue(&self) -> MutexGuard<'_, Queue> {
        self.0.queue.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The store itself, for work that takes long. Commits wait meanwhile.
    pub fn store(&self) -> MutexGuard<'_, Store> {
        self.0.store.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Never waits for the disk.
    pub fn push(&self, entries: impl IntoIterator<Item = Entry>) {
        let mut queue = self.queue();
        for entry in entries {
            if queue.bytes > MOST_BYTES && matches!(entry, Entry::Record(_, Record::Sample(_))) {
                queue.health.dropped += 1;
                continue;
            }
            queue.bytes += weight(&entry);
            queue.given += 1;
            queue.entries.push(entry);
        }
    }

    /// For virtual time, which can outrun any disk: waits while much is queued.
    pub fn keep_pace(&self) {
        let mut queue = self.queue();
        while queue.bytes > COMFORTABLE_BYTES && queue.failure().is_none() {
            queue = self.wait(queue);
        }
        if queue.bytes > COMFORTABLE_BYTES / 2 && !mem::replace(&mut queue.hurry, true) {
            self.0.changed.notify_all();
        }
    }

    /// Waits until all that was pushed is on disk; false if that took too long.
    pub fn flush(&self, patience: Duration) -> bool {
        let (mut queue, start) = (self.queue(), Instant::now());
        let goal = queue.given;
        while queue.stored < goal && start.elapsed() < patience {
            queue = self.wait(queue);
        }
        queue.stored >= goal
    }

    fn wait<'a>(&'a self, mut queue: MutexGuard<'a, Queue>) -> MutexGuard<'a, Queue> {
        if queue.trying.is_none() && !mem::replace(&mut queue.hurry, true) {
            self.0.changed.notify_all();
        }
        self.0.changed.wait_timeout(queue, COMMIT_EVERY).unwrap_or_else(PoisonError::into_inner).0
    }

    pub fn health(&self) -> Health {
        let queue = self.queue();
        Health { failure: queue.failure(), ..queue.health.clone() }
    }

    /// Ends the thread after one more commit.
    pub fn close(&self) {
        self.queue().closed = true;
        self.0.changed.notify_all();
    }

    fn work(&self) {
        let folder = self.store().folder.clone();
        let (mut batch, mut bytes) = (Vec::new(), 0);
        let (mut due, mut unfolded) = (Instant::now(), false);
        loop {
            let idle = |queue: &mut Queue| !queue.closed && !queue.hurry;
            let pause = due.saturating_duration_since(Instant::now());
            let waited = self.0.changed.wait_timeout_while(self.queue(), pause, idle);
            let mut queue = waited.unwrap_or_else(PoisonError::into_inner).0;
            due = Instant::now() + COMMIT_EVERY;
            // Swapped, so that the poll loop never waits for a long copy.
            let mut fresh = mem::take(&mut queue.entries);
            let (given, closed) = (queue.given, queue.closed);
            bytes = if fresh.is_empty() { bytes } else { queue.bytes };
            queue.hurry = false;
            queue.trying.get_or_insert((Instant::now(), None));
            drop(queue);

            batch.append(&mut fresh);
            let result = if batch.is_empty() { Ok(()) } else { self.store().write(&batch) };
            // Once all is quiet the one file holds everything, for whoever copies it by hand.
            let busy = !batch.is_empty();
            if (mem::replace(&mut unfolded, busy) && !busy) || closed {
                let _ = self.store().fold();
            }
            if result.is_ok() {
                batch = Vec::new();
            }
            let gone = !folder.join(DATABASE).exists();
            let free = free_space(&folder);
            let log = folder.join(format!("{DATABASE}-wal")).metadata().map_or(0, |m| m.len());

            let mut queue = self.queue();
            (queue.health.free, queue.health.log) = (free, log);
            let error = match result {
                Ok(()) => {
                    queue.bytes -= mem::take(&mut bytes);
                    queue.stored = given;
                    gone.then(|| Some("the database file has been removed".to_owned()))
                }
                // Somebody else's lock is a slow disk, not a failed one.
                Err(Error::Sqlite(e)) if e.sqlite_error_code() == Some(ErrorCode::DatabaseBusy) => {
                    Some(None)
                }
                Err(error) => Some(error.to_string().lines().next().map(str::to_owned)),
            };
            queue.trying = queue.trying.take().zip(error).map(|((since, _), why)| (since, why));
            self.0.changed.notify_all();
            if closed {
                return;
            }
        }
    }
}

impl Queue {
    fn failure(&self) -> Option<String> {
        let (since, error) = self.trying.as_ref()?;
        match error {
            Some(error) if since.elapsed() > PATIENCE => Some(error.clone()),
            _ if since.elapsed() > SLOW_PATIENCE || self.bytes > MOST_BYTES / 2 => {
                Some("the disk does not answer, or another program has locked the database".into())
            }
            _ => None,
        }
    }
}
