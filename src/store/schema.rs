//! Opening a database, and bringing it up to date.

use std::{path::Path, time::Duration};

use rusqlite::{Connection, ErrorCode, OpenFlags};

use super::{Result, view};
use crate::input::Refusal;

/// A released migration is never edited.
const MIGRATIONS: [&str; 1] = [include_str!("../../migrations/0001_runs.sql")];
pub const LATEST: i64 = MIGRATIONS.len() as i64;
/// "PRIG", which tells our files from other programs'.
const APPLICATION: i64 = 0x5052_4947;

/// Opens for reading, and gives the format's version: 0 for an empty file.
pub fn inspect(path: &Path) -> Result<(Connection, i64)> {
    let flags = OpenFlags::SQLITE_OPEN_READ_ONLY | OpenFlags::SQLITE_OPEN_NO_MUTEX;
    let connection = Connection::open_with_flags(path, flags)?;
    connection.busy_timeout(Duration::from_secs(5))?;
    let name = path.display();
    let foreign = || {
        let help = "move it away, or name another folder with --data";
        Refusal::new(format!("{name} is not a piperig database"), help).into()
    };
    let sql = "SELECT user_version, application_id, (SELECT count(*) FROM sqlite_schema)
               FROM pragma_user_version, pragma_application_id";
    match connection.query_row(sql, [], |row| <(i64, i64, i64)>::try_from(row)) {
        Ok((version, ..)) if version > LATEST => {
            let message = format!(
                "{name} has format {version}, from a newer piperig; this one knows {LATEST}"
            );
            Err(Refusal::new(message, "upgrade piperig; the file has not been touched").into())
        }
        Ok((version @ 1.., APPLICATION, _) | (version @ 0, _, 0)) => Ok((connection, version)),
        Ok(_) => Err(foreign()),
        Err(error) if error.sqlite_error_code() == Some(ErrorCode::NotADatabase) => Err(foreign()),
        Err(error) => Err(error.into()),
    }
}

/// Opens for writing, creating and migrating as needed.
pub fn open(path: &Path) -> Result<Connection> {
    // Only a read-only look is sure to leave a newer file untouched. It cannot roll back a
    // creation that was cut short, so it is not asked to.
    let unfinished = Path::new(&format!("{}-journal", path.display())).exists();
    if path.exists() && !unfinished {
        inspect(path)?;
    }
    // SQLite would make it unwritable for the group, whatever the umask.
    std::fs::File::options().create(true).append(true).open(path)?;
    let mut connection = Connection::open(path)?;
    connection.busy_timeout(Duration::from_secs(1))?;
    let version: i64 = connection.query_row("PRAGMA user_version", [], |row| row.get(0))?;
    if version == 0 {
        connection.execute_batch("PRAGMA auto_vacuum = INCREMENTAL")?;
    }
    connection.execute_batch(
        "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA journal_size_limit = 4194304;
         PRAGMA cache_size = -400",
    )?;
    migrate(&mut connection, version)?;
    Ok(connection)
}

pub fn migrate(connection: &mut Connection, from: i64) -> Result<()> {
    if from < LATEST {
        let transaction = connection.transaction()?;
        for migration in MIGRATIONS.iter().skip(from.max(0) as usize) {
            transaction.execute_batch(migration)?;
        }
        view::rebuild(&transaction)?;
        transaction.pragma_update(None, "application_id", APPLICATION)?;
        transaction.pragma_update(None, "user_version", LATEST)?;
        transaction.commit()?;
    }
    Ok(())
}
