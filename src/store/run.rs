//! A stored run: who, what and when, and its own copies of its files.

use jiff::{SignedDuration, Timestamp};
use rusqlite::{Connection, OptionalExtension, Row, params, types::Type};
use serde::{Deserialize, Serialize, de::DeserializeOwned};

use super::{Result, view};
use crate::{engine::Standing, input::Source, programme::Bundle, rig::Layout};

/// A run as `runs` lists it.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, utoipa::ToSchema)]
pub struct Summary {
    pub run: i64,
    #[serde(flatten)]
    pub standing: Standing,
    pub simulated: bool,
    pub origin: Origin,
    pub started_utc: String,
    pub rig: String,
    /// The programme's name, or the imported file's.
    pub programme: String,
    pub specimen: String,
    pub operator: String,
    /// Of the piperig that began the run.
    pub version: String,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, utoipa::ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum Origin {
    /// piperig drove the rig.
    #[default]
    Programme,
    /// piperig only listened.
    Recorded,
    /// Another machine's file.
    Imported,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Files {
    pub rig: Option<Source>,
    pub programme: Option<Source>,
    /// The load histories that the programme plays.
    pub histories: Vec<Source>,
    /// Names and values given with `--set`; for an import, what is known of its specimen.
    pub parameters: Vec<(String, String)>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Run {
    pub summary: Summary,
    pub layout: Layout,
    pub files: Files,
    /// The rig's stroke when the run began.
    pub stroke_zero: f64,
    /// The boot in which it began, and that boot's clock then.
    pub boot: (String, f64),
    /// The number of its layout, once it is stored.
    pub table: i64,
}

/// A moment as the database and all outputs write it.
pub fn utc(moment: Timestamp) -> String {
    format!("{moment:.3}")
}

impl Summary {
    /// The moment at so many seconds into the run.
    pub fn moment(&self, time: f64) -> Timestamp {
        let start: Timestamp = self.started_utc.parse().unwrap_or_default();
        let since = SignedDuration::try_from_secs_f64(time).unwrap_or_default();
        start.checked_add(since).unwrap_or(start)
    }

    /// From a row of `run_rows`, as it stands there.
    pub(super) fn read(row: &Row) -> rusqlite::Result<Self> {
        let count = |name: &str| row.get::<_, i64>(name).map(|count| count.max(0) as u64);
        Ok(Self {
            run: row.get("run")?,
            standing: Standing {
                state: named(row, "state")?,
                outcome: named(row, "outcome")?,
                cause: row.get("cause")?,
                cycles: count("cycles")?,
                valid_cycles: count("valid_cycles")?,
                samples: count("samples")?,
                duration_s: row.get("duration_s")?,
                paused_s: row.get("paused_s")?,
                lost_s: row.get("lost_s")?,
                message: row.get("message")?,
            },
            simulated: row.get("simulated")?,
            origin: named(row, "origin")?,
            started_utc: row.get("started_utc")?,
            rig: row.get("rig")?,
            programme: row.get("programme")?,
            specimen: row.get("specimen")?,
            operator: row.get("operator")?,
            version: row.get("version")?,
        })
    }
}

/// An enum from the name that serde gives it.
pub(super) fn named<T: DeserializeOwned>(row: &Row, column: &str) -> rusqlite::Result<T> {
    serde_json::from_value(row.get::<_, Option<String>>(column)?.into())
        .map_err(|error| rusqlite::Error::FromSqlConversionFailure(0, Type::Text, error.into()))
}

impl Run {
    /// Adds the run under its number, and gives the number of its layout.
    pub(super) fn insert(&self, connection: &Connection) -> Result<i64> {
        let table = view::layout_id(connection, &self.layout)?;
        let Summary { run, standing, origin, .. } = &self.summary;
        let s = &self.summary;
        connection.execute(
            "INSERT INTO run_rows (run, layout, origin, started_utc, rig, programme, specimen,
                 operator, version, simulated, stroke_zero_mm, boot, boot_time_s)
             VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
            params![
                run,
                table,
                serde_json::to_value(origin)?.as_str(),
                s.started_utc,
                s.rig,
                s.programme,
                s.specimen,
                s.operator,
                s.version,
                s.simulated,
                self.stroke_zero,
                self.boot.0,
                self.boot.1
            ],
        )?;
        update(connection, *run, standing, None)?;
        let Files { rig, programme, histories, parameters } = &self.files;
        let files = (rig.iter().map(|file| ("rig", file)))
            .chain(programme.iter().map(|file| ("programme", file)))
            .chain(histories.iter().map(|file| ("history", file)))
            .map(|(role, file)| (role, &file.name, &file.text))
            .chain(parameters.iter().map(|(name, value)| ("parameter", name, value)));
        for (role, name, text) in files {
            connection.execute("INSERT INTO files VALUES (?, ?, ?, ?)", (run, role, name, text))?;
        }
        Ok(table)
    }

    /// A run without its files.
    pub(super) fn head(connection: &Connection, run: i64) -> Result<Option<Self>> {
        let sql = "SELECT run_rows.*, layouts.layout AS json
                   FROM run_rows JOIN layouts ON layouts.id = run_rows.layout WHERE run = ?";
        let read = |row: &Row| {
            let run = Self {
                summary: Summary::read(row)?,
                stroke_zero: row.get("stroke_zero_mm")?,
                boot: (row.get("boot")?, row.get("boot_time_s")?),
                table: row.get("layout")?,
                ..Self::default()
            };
            Ok((run, row.get::<_, String>("json")?))
        };
        let Some((mut found, layout)) =
            connection.prepare_cached(sql)?.query_row([run], read).optional()?
        else {
            return Ok(None);
        };
        found.layout = serde_json::from_str(&layout)?;
        Ok(Some(found))
    }

    pub(super) fn load(connection: &Connection, run: i64) -> Result<Option<Self>> {
        let Some(mut found) = Self::head(connection, run)? else { return Ok(None) };
        let mut files = connection
            .prepare("SELECT role, name, text FROM files WHERE run = ? ORDER BY rowid")?;
        for file in files.query_map([run], |row| <(String, String, String)>::try_from(row))? {
            let (role, name, text) = file?;
            match role.as_str() {
                "rig" => found.files.rig = Some(Source { name, text }),
                "programme" => found.files.programme = Some(Source { name, text }),
                "history" => found.files.histories.push(Source { name, text }),
                _ => found.files.parameters.push((name, text)),
            }
        }
        Ok(Some(found))
    }

    /// A sample's columns in internal units, with stroke counted from the start of the run.
    pub fn values<'a>(&'a self, counts: &'a [Option<f64>]) -> impl Iterator<Item = Option<f64>> {
        self.layout.columns.iter().map(|column| {
            let value = column.value(counts)?;
            Some(if column.is_relative() { value - self.stroke_zero } else { value })
        })
    }
}

/// Stores where a run stands. Its count of samples follows the rows themselves.
pub(super) fn update(
    connection: &Connection,
    run: i64,
    standing: &Standing,
    checkpoint: Option<&str>,
) -> Result<()> {
    let sql = "UPDATE run_rows SET state = ?, outcome = ?, cause = ?, message = ?, cycles = ?,
                   valid_cycles = ?, duration_s = ?, paused_s = ?, lost_s = ?,
                   checkpoint = coalesce(?, checkpoint)
               WHERE run = ?";
    connection.prepare_cached(sql)?.execute(params![
        standing.state.name(),
        standing.outcome.map(|outcome| outcome.name()),
        standing.cause,
        standing.message,
        standing.cycles as i64,
        standing.valid_cycles as i64,
        standing.duration_s,
        standing.paused_s,
        standing.lost_s,
        checkpoint,
        run
    ])?;
    Ok(())
}

impl From<&Bundle> for Files {
    fn from(bundle: &Bundle) -> Self {
        let Bundle { programme, histories, parameters } = bundle.clone();
        Self { rig: None, programme: Some(programme), histories, parameters }
    }
}

impl Files {
    /// What the run's programme was built from.
    pub fn bundle(&self) -> Option<Bundle> {
        let Self { programme, histories, parameters, .. } = self.clone();
        Some(Bundle { programme: programme?, histories, parameters })
    }
}
