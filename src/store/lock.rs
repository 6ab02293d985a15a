//! The lock that lets one process at a time write a data folder.

use std::{
    fs::{self, File, TryLockError},
    io::Write,
    path::Path,
    thread,
    time::Duration,
};

use super::Result;
use crate::input::Refusal;

const LOCK: &str = "piperig.lock";

/// Held until dropped, or until the process dies.
pub struct Lock {
    _file: File,
}

impl Lock {
    pub fn take(folder: &Path) -> Result<Self> {
        let path = folder.join(LOCK);
        let mut file = File::options().create(true).append(true).open(&path)?;
        // A reader that only looks holds it for a moment.
        for _ in 0..25 {
            match file.try_lock() {
                Ok(()) => {
                    let command = std::env::args().nth(1).unwrap_or_default();
                    // On a full disk the lock still holds; only the name is missing.
                    let _ = file.set_len(0);
                    let _ = write!(file, "`piperig {command}` (process {})", std::process::id());
                    return Ok(Self { _file: file });
                }
                Err(TryLockError::WouldBlock) => thread::sleep(Duration::from_millis(10)),
                Err(TryLockError::Error(error)) => return Err(error.into()),
            }
        }
        let holder = fs::read_to_string(&path).unwrap_or_default();
        let message = format!("{} is in use by {holder}", folder.display());
        let help = "talk to it with `piperig status` and `piperig start`, or use another --data";
        Err(super::Error::Busy(Refusal::new(message, help)))
    }

    /// Whether any process writes this folder now.
    pub fn is_held(folder: &Path) -> bool {
        match File::open(folder.join(LOCK)) {
            Ok(file) => file.try_lock_shared().is_err(),
            Err(error) => error.kind() != std::io::ErrorKind::NotFound,
        }
    }
}
