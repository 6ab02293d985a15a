//! SQLite: one writer, short readers, migrations.

mod copy;
mod envelope;
mod lock;
mod reader;
mod run;
mod schema;
#[cfg(test)]
mod tests;
mod view;
mod write;
mod writer;

use std::path::Path;

pub use copy::{Import, extract};
pub use envelope::Bucket;
pub use reader::{Point, Reader, Stretch};
pub use run::{Origin, Run, Summary, utc};
pub use write::{Entry, Store};
pub use writer::{Health, Writer};

use crate::input::Refusal;

pub const DATABASE: &str = "piperig.db";
/// The low bits of a key, which count within a run.
const RUN_SHIFT: u32 = 42;
const TICKS_A_SECOND: f64 = 1e5;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// Another process writes this folder.
    #[error("{0}")]
    Busy(Refusal),
    /// The user asked for something that is not there, or may not be touched.
    #[error(transparent)]
    Refused(#[from] Refusal),
    #[error(
        "the database failed: {0}\n  = help: check the disk's space and the folder's permissions"
    )]
    Sqlite(#[from] rusqlite::Error),
    #[error("the data folder failed: {0}\n  = help: check the disk's space and the permissions")]
    Io(#[from] std::io::Error),
    #[error("the database is damaged: {0}\n  = help: go back to a backup")]
    Damaged(#[from] serde_json::Error),
}

pub type Result<T> = std::result::Result<T, Error>;

/// The key of a moment in a run.
fn key(run: i64, time: f64) -> i64 {
    (run << RUN_SHIFT) + ((time * TICKS_A_SECOND).round() as i64).clamp(0, (1 << RUN_SHIFT) - 1)
}

fn time_of(key: i64) -> f64 {
    (key & ((1 << RUN_SHIFT) - 1)) as f64 / TICKS_A_SECOND
}

/// The first and last key of a run.
fn keys(run: i64) -> [i64; 2] {
    [key(run, 0.0), key(run, f64::INFINITY)]
}

/// Bytes free on the disk that holds, or would hold, a folder.
pub fn free_space(folder: &Path) -> Option<u64> {
    let folder = std::path::absolute(folder).ok()?;
    let disk = folder.ancestors().find_map(|path| rustix::fs::statvfs(path).ok())?;
    Some(disk.f_bavail.saturating_mul(disk.f_frsize))
}
