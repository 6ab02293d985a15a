//! Runs as database files of their own: the way out of a data folder, and the way in.

use std::path::Path;

use rusqlite::{Connection, Row, params_from_iter, types::Value};

use super::{Entry, RUN_SHIFT, Reader, Result, Run, TICKS_A_SECOND, keys, schema, write};
use crate::engine::{Event, Record, Standing};

const RECORDS_A_WRITE: usize = 8192;

/// Writes one run into a new file, under the number that it has here.
pub fn extract(reader: &Reader, stored: &Run, file: &Path) -> Result<()> {
    let mut connection = Connection::open(file)?;
    schema::migrate(&mut connection, 0)?;
    let transaction = connection.transaction()?;
    run(reader, stored, &transaction, stored.summary.run)?;
    Ok(transaction.commit()?)
}

/// Copies a run under a new number. The copy is a record only: it cannot be resumed.
pub(super) fn run(from: &Reader, stored: &Run, to: &Connection, number: i64) -> Result<()> {
    let old = stored.summary.run;
    let mut copy = Run { boot: Default::default(), ..stored.clone() };
    copy.summary.run = number;
    if copy.summary.standing.state.is_live() {
        let message = Some("This copy was taken while the run was still going.".into());
        let standing = copy.summary.standing.orphaned();
        copy.summary.standing = Standing { cause: Some("copied".into()), message, ..standing };
    }
    let table = copy.insert(to)?;
    let shift = (number - old) << RUN_SHIFT;
    let rows = |source: &str, target: &str| {
        let read = |row: &Row| -> rusqlite::Result<Vec<Value>> {
            let rest = (1..row.as_ref().column_count()).map(|index| row.get(index));
            [row.get(0).map(|id: i64| (id + shift).into())].into_iter().chain(rest).collect()
        };
        let (mut count, mut insert) = (0, None);
        from.stream(source, keys(old), read, |values| {
            let sql =
                || format!("INSERT INTO {target} VALUES (?{})", ", ?".repeat(values.len() - 1));
            let insert = match &mut insert {
                Some(insert) => insert,
                None => insert.insert(to.prepare(&sql())?),
            };
            count += insert.execute(params_from_iter(values))? as i64;
            Result::Ok(())
        })?;
        Result::Ok(count)
    };
    let samples = rows(&format!("raw_{}", stored.table), &format!("raw_{table}"))?;
    to.execute("UPDATE run_rows SET samples = ? WHERE run = ?", [samples, number])?;
    rows("cycle_rows", "cycle_rows")?;
    rows("state_rows", "state_rows")?;
    let mut envelopes =
        from.connection.prepare("SELECT * FROM envelopes WHERE id BETWEEN ? AND ?")?;
    let mut insert = to.prepare("INSERT INTO envelopes VALUES (?, ?, ?)")?;
    for row in envelopes.query_map(keys(old), |row| <(i64, i64, Vec<u8>)>::try_from(row))? {
        let (level, id, extremes) = row?;
        insert.execute((level, id + shift, extremes))?;
    }
    for event in from.events(old)? {
        write::event(to, Some(number), &Event { raised: false, ..event })?;
    }
    Ok(())
}

/// Builds a file of one run from records; [`super::Store::adopt`] then takes it in.
pub struct Import {
    connection: Connection,
    entries: Vec<Entry>,
    latest: f64,
}

impl Import {
    /// The run's summary already says how it ended.
    pub fn new(file: &Path, mut run: Run) -> Result<Self> {
        let mut connection = Connection::open(file)?;
        connection.execute_batch("PRAGMA synchronous = OFF")?;
        schema::migrate(&mut connection, 0)?;
        run.summary.run = 1;
        Ok(Self { connection, entries: vec![Entry::Begin(Box::new(run))], latest: -1.0 })
    }

    /// A sample no later than the last is put just after it, so that none is lost.
    pub fn push(&mut self, mut record: Record) -> Result<()> {
        if let Record::Sample(row) = &mut record {
            self.latest = (row.time * TICKS_A_SECOND).round().max(self.latest + 1.0);
            row.time = self.latest / TICKS_A_SECOND;
        }
        self.entries.push(Entry::Record(1, record));
        if self.entries.len() >= RECORDS_A_WRITE {
            write::write(&mut self.connection, &std::mem::take(&mut self.entries))?;
        }
        Ok(())
    }

    pub fn finish(mut self) -> Result<()> {
        write::write(&mut self.connection, &self.entries)
    }
}
