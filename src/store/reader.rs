//! Reading, in transactions short enough that the writer's log can always be folded in.

use std::{
    cell::RefCell,
    ops::RangeInclusive,
    path::{Path, PathBuf},
};

use rusqlite::{Connection, OptionalExtension, Row};

use super::{
    DATABASE, Error, Result, Run, Store, Summary, key, keys, lock::Lock, run::named, schema,
    time_of, write::CYCLE_SCALES,
};
use crate::{
    engine::{Cycle, Event, Switches},
    input::Refusal,
    rig::Flags,
};

const ROWS_A_READ: usize = 2048;

pub struct Reader {
    pub(super) connection: Connection,
    /// None for a file that nobody writes.
    folder: Option<PathBuf>,
}

/// A stored sample.
#[derive(Clone, Copy, Debug)]
pub struct Point<'a> {
    pub time: f64,
    pub cycle: u64,
    /// One for each of the layout's columns, as [`Run::values`] gives them.
    pub values: &'a [Option<f64>],
    pub counts: &'a [Option<f64>],
}

/// A time that a run spent in one step.
#[derive(Clone, Debug, PartialEq)]
pub struct Stretch {
    /// Index into the programme's steps.
    pub step: usize,
    pub from: f64,
    pub to: f64,
}

impl Reader {
    /// A folder without a database reads as one without runs.
    pub fn open(folder: &Path) -> Result<Self> {
        let path = folder.join(DATABASE);
        let found = if path.try_exists()? { Some(schema::inspect(&path)?) } else { None };
        let connection = match found {
            Some((connection, schema::LATEST)) => connection,
            Some((connection, 1..)) => Store::open(folder).map(|_migrated| connection)?,
            _ => {
                let mut empty = Connection::open_in_memory()?;
                schema::migrate(&mut empty, 0)?;
                empty
            }
        };
        Ok(Self { connection, folder: Some(folder.into()) })
    }

    /// A database outside any data folder: a backup, or one exported run.
    pub fn open_file(path: &Path) -> Result<Self> {
        Ok(Self { connection: schema::inspect(path)?.0, folder: None })
    }

    /// Whether it reads a file outside any data folder.
    pub fn is_file(&self) -> bool {
        self.folder.is_none()
    }

    /// Every run, oldest first.
    pub fn runs(&self) -> Result<Vec<Summary>> {
        let runs = self.all("SELECT * FROM run_rows ORDER BY run", [], Summary::read)?;
        Ok(runs.into_iter().map(|summary| self.shown(summary)).collect())
    }

    /// Runs that a dead process left live, as they were stored.
    pub fn orphans(&self) -> Result<Vec<Summary>> {
        self.all("SELECT * FROM run_rows WHERE state IN ('running', 'paused')", [], Summary::read)
    }

    fn shown(&self, summary: Summary) -> Summary {
        let orphan =
            summary.standing.state.is_live() && !self.folder.as_deref().is_some_and(Lock::is_held);
        let standing = if orphan { summary.standing.orphaned() } else { summary.standing.shown() };
        Summary { standing, ..summary }
    }

    /// A run by its number, or `last`.
    pub fn find(&self, name: &str) -> Result<Run> {
        let last = || self.connection.query_row("SELECT max(run) FROM run_rows", [], |r| r.get(0));
        let number = if name.eq_ignore_ascii_case("last") { last()? } else { name.parse().ok() };
        number.map_or_else(|| Err(self.missing(name)), |number| self.run(number))
    }

    pub fn run(&self, number: i64) -> Result<Run> {
        let run = Run::load(&self.connection, number)?;
        let run = run.ok_or_else(|| self.missing(&number.to_string()))?;
        Ok(Run { summary: self.shown(run.summary), ..run })
    }

    /// The latest run that was made here, not imported.
    pub fn latest(&self) -> Result<Option<Run>> {
        let sql = "SELECT max(run) FROM run_rows WHERE origin != 'imported' AND boot != ''";
        let number: Option<i64> = self.connection.query_row(sql, [], |row| row.get(0))?;
        number.map(|number| self.run(number)).transpose()
    }

    fn missing(&self, name: &str) -> Error {
        let place = self.folder.as_deref().map_or("this file".into(), Path::to_string_lossy);
        let help = "give `last` or a number from `piperig runs`; --data names another folder";
        Refusal::new(format!("there is no run `{name}` in {place}"), help).into()
    }

    pub fn checkpoint(&self, run: i64) -> Result<Option<String>> {
        let sql = "SELECT checkpoint FROM run_rows WHERE run = ?";
        Ok(self.connection.query_row(sql, [run], |row| row.get(0)).optional()?.flatten())
    }

    pub fn events(&self, run: i64) -> Result<Vec<Event>> {
        self.all("SELECT * FROM event_rows WHERE run = ? ORDER BY time_s, id", [run], event)
    }

    /// The last `most` events of the wanted kinds in a range of time, oldest first.
    pub fn latest_events(
        &self,
        run: i64,
        range: RangeInclusive<f64>,
        wanted: impl Fn(&str) -> bool,
        most: usize,
    ) -> Result<Vec<Event>> {
        let sql = "SELECT kind, * FROM event_rows WHERE run = ? AND time_s BETWEEN ? AND ?
                   ORDER BY time_s DESC, id DESC";
        let read = |row: &Row| wanted(row.get_ref(0)?.as_str()?).then(|| event(row)).transpose();
        let mut statement = self.connection.prepare_cached(sql)?;
        let rows = statement.query_map((run, range.start(), range.end()), read)?;
        let events = rows.filter_map(rusqlite::Result::transpose).take(most);
        let mut events = events.collect::<rusqlite::Result<Vec<_>>>()?;
        events.reverse();
        Ok(events)
    }

    /// The alarms that nobody has acknowledged, each with its run.
    pub fn raised(&self) -> Result<Vec<(Option<i64>, Event)>> {
        let sql = "SELECT * FROM event_rows WHERE raised ORDER BY id";
        self.all(sql, [], |row| Ok((row.get("run")?, event(row)?)))
    }

    /// The next alert's number, and each undelivered alert's recipient and JSON.
    pub fn outbox(&self) -> Result<(i64, Vec<(String, String)>)> {
        let next = "SELECT coalesce(max(id), 0) + 1 FROM outbox";
        let waiting = "SELECT recipient, alert FROM outbox WHERE NOT delivered ORDER BY id";
        let waiting = self.all(waiting, [], |row| row.try_into())?;
        Ok((self.connection.query_row(next, [], |row| row.get(0))?, waiting))
    }

    /// Passes on each sample in a range of time, in flat memory.
    pub fn samples<E: From<Error>>(
        &self,
        run: &Run,
        range: RangeInclusive<f64>,
        mut each: impl FnMut(Point) -> std::result::Result<(), E>,
    ) -> std::result::Result<(), E> {
        let number = run.summary.run;
        let width = run.layout.counts.len();
        // Allocating for each row would take a fifth of an export's time.
        let spare = RefCell::new(Vec::<Vec<Option<f64>>>::new());
        let read = |row: &Row| {
            let mut counts = spare.borrow_mut().pop().unwrap_or_default();
            counts.clear();
            for index in 0..width {
                counts.push(row.get(index + 2)?);
            }
            Ok((time_of(row.get(0)?), row.get::<_, i64>(1)? as u64, counts))
        };
        // A live run is read as far as it had got, so that all passes over it agree.
        let standing = &run.summary.standing;
        let end = if standing.state.is_live() { standing.duration_s } else { f64::INFINITY };
        let keys = [key(number, *range.start()), key(number, range.end().min(end))];
        let mut values = Vec::new();
        self.stream(&format!("raw_{}", run.table), keys, read, |(time, cycle, counts)| {
            values.clear();
            values.extend(run.values(&counts));
            each(Point { time, cycle, values: &values, counts: &counts })?;
            spare.borrow_mut().push(counts);
            Ok(())
        })
    }

    /// Passes on each cycle in a range of cycle numbers, in flat memory.
    pub fn cycles<E: From<Error>>(
        &self,
        run: i64,
        range: RangeInclusive<u64>,
        each: impl FnMut(Cycle) -> std::result::Result<(), E>,
    ) -> std::result::Result<(), E> {
        let [first, last] = keys(run);
        let read = |row: &Row| {
            let mut measured = [None; CYCLE_SCALES.len()];
            for (index, (value, scale)) in measured.iter_mut().zip(CYCLE_SCALES).enumerate() {
                *value = row.get::<_, Option<f64>>(index + 4)?.map(|value| value / scale);
            }
            let pair = |index: usize| measured[index].zip(measured[index + 1]);
            let start: i64 = row.get(1)?;
            Ok(Cycle {
                number: (row.get::<_, i64>(0)? - first) as u64,
                start: time_of(start),
                end: time_of(start.saturating_add(row.get(2)?)),
                valid: row.get(3)?,
                force: pair(0),
                stroke: pair(2),
                torque: pair(4),
                temperature: pair(6),
                stiffness: measured[8],
                energy: measured[9],
            })
        };
        let id = |cycle: &u64| first.saturating_add_unsigned(*cycle).min(last);
        self.stream("cycle_rows", [id(range.start()), id(range.end())], read, each)
    }

    /// Passes on each change of step, mode, pause, flags or outputs.
    pub fn switches<E: From<Error>>(
        &self,
        run: i64,
        each: impl FnMut(Switches) -> std::result::Result<(), E>,
    ) -> std::result::Result<(), E> {
        let read = |row: &Row| {
            let bits = |name: &str| row.get::<_, i64>(name).map(|bits| bits as u64);
            Ok(Switches {
                time: time_of(row.get("id")?),
                step: row.get::<_, Option<i64>>("step")?.map(|step| step as usize),
                mode: named(row, "mode")?,
                paused: row.get("paused")?,
                flags: Flags { known: bits("known_flags")?, set: bits("flags")? },
                outputs: bits("outputs")?,
            })
        };
        self.stream("state_rows", keys(run), read, each)
    }

    /// The times spent in steps, in their order. A repeated or resumed step has several.
    pub fn steps(&self, run: &Run) -> Result<Vec<Stretch>> {
        let (mut stretches, mut current) = (Vec::<Stretch>::new(), None);
        self.switches(run.summary.run, |Switches { time, step, .. }| {
            if step != current {
                if let (Some(_), Some(last)) = (current, stretches.last_mut()) {
                    last.to = time;
                }
                let to = run.summary.standing.duration_s;
                stretches.extend(step.map(|step| Stretch { step, from: time, to }));
                current = step;
            }
            Result::Ok(())
        })?;
        Ok(stretches)
    }

    /// Writes a whole and compact copy, also while a run is being stored.
    pub fn backup(&self, file: &Path) -> Result<()> {
        self.connection.execute("VACUUM INTO ?", [file.to_string_lossy()])?;
        Ok(std::fs::File::open(file)?.sync_all()?)
    }

    pub(super) fn all<T>(
        &self,
        sql: &str,
        parameters: impl rusqlite::Params,
        read: impl FnMut(&Row) -> rusqlite::Result<T>,
    ) -> Result<Vec<T>> {
        let mut statement = self.connection.prepare_cached(sql)?;
        Ok(statement.query_map(parameters, read)?.collect::<rusqlite::Result<_>>()?)
    }

    /// No transaction is open while `each` runs, since it may wait on a pipe for hours.
    pub(super) fn stream<T, E: From<Error>>(
        &self,
        table: &str,
        [mut next, last]: [i64; 2],
        read: impl Fn(&Row) -> rusqlite::Result<T>,
        mut each: impl FnMut(T) -> std::result::Result<(), E>,
    ) -> std::result::Result<(), E> {
        let sql = format!(
            "SELECT * FROM {table} WHERE id BETWEEN ? AND ? ORDER BY id LIMIT {ROWS_A_READ}"
        );
        loop {
            let rows = self.all(&sql, [next, last], |row| {
                next = row.get::<_, i64>(0)? + 1;
                read(row)
            })?;
            let more = rows.len() == ROWS_A_READ;
            rows.into_iter().try_for_each(&mut each)?;
            if !more {
                return Ok(());
            }
        }
    }
}

fn event(row: &Row) -> rusqlite::Result<Event> {
    let data: Option<String> = row.get("data")?;
    Ok(Event {
        time_s: row.get("time_s")?,
        utc: row.get("utc")?,
        kind: row.get("kind")?,
        cause: row.get("cause")?,
        message: row.get("message")?,
        operator: row.get("operator")?,
        data: data.and_then(|json| serde_json::from_str(&json).ok()),
        raised: row.get("raised")?,
    })
}
