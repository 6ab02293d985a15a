//! The one connection that writes.

use std::{
    fs,
    path::{Path, PathBuf},
};

use rusqlite::{Connection, TransactionBehavior, params, types::Value};

use super::{
    DATABASE, Reader, Result, Run, copy, envelope::Envelopes, key, keys, lock::Lock, run, schema,
};
use crate::{
    engine::{Cycle, Event, Record, Row, Switches},
    input::Refusal,
};

/// Something to be stored.
#[derive(Clone, Debug)]
pub enum Entry {
    Begin(Box<Run>),
    Record(i64, Record),
    /// What happened outside any run.
    Event(Box<Event>),
    /// Every raised alarm has been seen.
    Acknowledge,
    /// An alert's number, recipient and JSON.
    Alert(Box<(i64, String, String)>),
    /// An attempt to deliver an alert, with the error if it failed.
    Delivery(Box<(i64, String, Option<String>)>),
}

/// A data folder, held for writing.
pub struct Store {
    pub(super) connection: Connection,
    pub(super) folder: PathBuf,
    _lock: Lock,
}

impl Store {
    pub fn open(folder: &Path) -> Result<Self> {
        let lock = fs::create_dir_all(folder).map_err(Into::into).and_then(|()| Lock::take(folder));
        let lock = lock.map_err(|error| match error {
            super::Error::Io(error) => Refusal::new(
                format!("cannot write to {}: {error}", folder.display()),
                "check its permissions, or name another folder with --data",
            )
            .into(),
            other => other,
        })?;
        let connection = schema::open(&folder.join(DATABASE))?;
        Ok(Self { connection, folder: folder.into(), _lock: lock })
    }

    /// Whether some process holds this folder.
    pub fn is_held(folder: &Path) -> bool {
        Lock::is_held(folder)
    }

    /// Stores all of these, or none.
    pub fn write(&mut self, entries: &[Entry]) -> Result<()> {
        write(&mut self.connection, entries)
    }

    /// Numbers are never used twice, even after a run is deleted.
    pub fn next_run(&self) -> Result<i64> {
        let sql = "SELECT coalesce(max(seq), 0) + 1 FROM sqlite_sequence WHERE name = 'run_rows'";
        Ok(self.connection.query_row(sql, [], |row| row.get(0))?)
    }

    /// Takes in every run of another piperig database, and gives their new numbers.
    pub fn adopt(&mut self, file: &Path, mut next_number: impl FnMut() -> i64) -> Result<Vec<i64>> {
        let source = Reader::open_file(file)?;

        let transaction = self.connection.transaction()?;
        let mut numbers = Vec::new();
        for summary in source.runs()? {
            let number = next_number();
            copy::run(&source, &source.run(summary.run)?, &transaction, number)?;
            numbers.push(number);
        }
        transaction.commit()?;
        Ok(numbers)
    }

    /// Removes a run, and gives its space back to the disk.
    pub fn delete(&mut self, run: i64) -> Result<()> {
        let Some(Run { table, .. }) = Run::load(&self.connection, run)? else { return Ok(()) };
        let transaction = self.connection.transaction()?;
        for table in [&format!("raw_{table}"), "cycle_rows", "state_rows", "envelopes"] {
            transaction
                .execute(&format!("DELETE FROM {table} WHERE id BETWEEN ? AND ?"), keys(run))?;
        }
        for table in ["run_rows", "files", "event_rows"] {
            transaction.execute(&format!("DELETE FROM {table} WHERE run = ?"), [run])?;
        }
        transaction.commit()?;
        // Each step of the pragma frees one page.
        self.connection.prepare("PRAGMA incremental_vacuum")?.query_map([], |_| Ok(()))?.count();
        self.fold()
    }

    /// Moves the write-ahead log into the file, unless a reader holds it.
    pub(super) fn fold(&self) -> Result<()> {
        Ok(self.connection.execute_batch("PRAGMA wal_checkpoint(TRUNCATE)")?)
    }
}

pub(super) fn write(connection: &mut Connection, entries: &[Entry]) -> Result<()> {
    let transaction = connection.transaction_with_behavior(TransactionBehavior::Immediate)?;
    let same_run = |a: &Entry, b: &Entry| matches!((a, b), (Entry::Record(a, _), Entry::Record(b, _)) if a == b);
    for group in entries.chunk_by(same_run) {
        match &group[0] {
            Entry::Record(run, _) => records(&transaction, *run, group)?,
            Entry::Begin(run) => drop(run.insert(&transaction)?),
            Entry::Event(outside) => event(&transaction, None, outside)?,
            Entry::Acknowledge => {
                transaction.execute("UPDATE event_rows SET raised = 0 WHERE raised", [])?;
            }
            Entry::Alert(alert) => {
                let sql = "REPLACE INTO outbox (id, recipient, alert) VALUES (?, ?, ?)";
                transaction.execute(sql, (alert.0, &alert.1, &alert.2))?;
            }
            Entry::Delivery(attempt) => {
                let sql =
                    "UPDATE outbox SET attempts = attempts + 1, error = ?3, delivered = ?3 IS NULL
                           WHERE id = ?1 AND recipient = ?2";
                transaction.execute(sql, (attempt.0, &attempt.1, &attempt.2))?;
            }
        }
    }
    Ok(transaction.commit()?)
}

fn records(connection: &Connection, number: i64, entries: &[Entry]) -> Result<()> {
    let Some(run) = Run::head(connection, number)? else { return Ok(()) };
    let (table, marks) = (run.table, ", ?".repeat(run.layout.counts.len()));
    let mut insert = connection
        .prepare_cached(&format!("INSERT OR IGNORE INTO raw_{table} VALUES (?, ?{marks})"))?;
    let (mut envelopes, mut added, mut progress) = (Envelopes::default(), 0, None);
    for entry in entries {
        let Entry::Record(_, record) = entry else { continue };
        match record {
            Record::Sample(Row { time, cycle, counts }) => {
                let key = key(number, *time);
                insert.raw_bind_parameter(1, key)?;
                insert.raw_bind_parameter(2, *cycle as i64)?;
                for index in 0..run.layout.counts.len() {
                    insert.raw_bind_parameter(index + 3, counts.get(index).copied().flatten())?;
                }
                added += insert.raw_execute()? as i64;
                envelopes.add(key, run.values(counts));
            }
            Record::Thin(from, to) => {
                let sql = format!("DELETE FROM raw_{table} WHERE id >= ? AND id < ?");
                let range = [key(number, *from), key(number, *to)];
                added -= connection.prepare_cached(&sql)?.execute(range)? as i64;
            }
            Record::Switches(now) => switches(connection, number, now)?,
            Record::Event(happened) => event(connection, Some(number), happened)?,
            Record::Cycle(ended) => cycle(connection, number, ended)?,
            Record::Progress(latest) => progress = Some(&**latest),
        }
    }
    envelopes.save(connection)?;
    let sql = "UPDATE run_rows SET samples = samples + ? WHERE run = ?";
    connection.prepare_cached(sql)?.execute([added, number])?;
    let Some((standing, checkpoint)) = progress else { return Ok(()) };
    let checkpoint = checkpoint.as_ref().map(serde_json::to_string).transpose()?;
    run::update(connection, number, standing, checkpoint.as_deref())
}

fn switches(connection: &Connection, run: i64, now: &Switches) -> Result<()> {
    connection.prepare_cached("REPLACE INTO state_rows VALUES (?, ?, ?, ?, ?, ?, ?)")?.execute(
        (
            key(run, now.time),
            now.step.map(|step| step as i64),
            now.mode.map(|mode| mode.name()),
            now.paused,
            now.flags.set as i64,
            now.flags.known as i64,
            now.outputs as i64,
        ),
    )?;
    Ok(())
}

pub(super) fn event(connection: &Connection, run: Option<i64>, event: &Event) -> Result<()> {
    let Event { time_s, utc, kind, cause, message, operator, data, raised } = event;
    let data = data.as_ref().map(ToString::to_string);
    connection
        .prepare_cached("INSERT INTO event_rows VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?, ?)")?
        .execute(params![run, time_s, utc, kind, cause, message, operator, data, raised])?;
    Ok(())
}

/// What the measured columns of `cycle_rows` hold, in parts of an internal unit.
pub(super) const CYCLE_SCALES: [f64; 10] = [1e3, 1e3, 1e6, 1e6, 1.0, 1.0, 1e3, 1e3, 1e3, 1.0];

fn cycle(connection: &Connection, run: i64, cycle: &Cycle) -> Result<()> {
    let (start, end) = (key(0, cycle.start), key(0, cycle.end));
    let head = [keys(run)[0] + cycle.number as i64, start, end - start, cycle.valid.into()];
    let measured = [cycle.force, cycle.stroke, cycle.torque, cycle.temperature]
        .into_iter()
        .flat_map(|pair| <[Option<f64>; 2]>::from(pair.unzip()))
        .chain([cycle.stiffness, cycle.energy])
        .zip(CYCLE_SCALES)
        .map(|(value, scale)| Value::from(value.map(|value| (value * scale).round() as i64)));
    let sql = "REPLACE INTO cycle_rows VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)";
    let values = head.into_iter().map(Value::from).chain(measured);
    connection.prepare_cached(sql)?.execute(rusqlite::params_from_iter(values))?;
    Ok(())
}
