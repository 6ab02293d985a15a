//! Another machine's file as a run, so that everything that works on a run works on it.

use std::path::Path;

use super::{selection::TICK, subject::known};
use crate::{
    detect::Verdict,
    engine::{Event, Outcome, Record, Row, Standing, State},
    recording::{Recording, Series},
    rig::{Column, Layout, Scaling, Term},
    store::{self, Import, Origin, Run, Summary},
    units::Dimension,
};

/// Larger times are dates; they would not fit the store, and are counted from the first row.
const LONGEST: f64 = 3e7;
/// SQLite's tables and the `samples` view have only so many columns.
const MOST_CHANNELS: usize = 64;
const RESERVED: [&str; 15] = [
    "run",
    "time",
    "cycle",
    "force",
    "load",
    "stress",
    "stroke",
    "travel",
    "strain",
    "extension",
    "extensometer",
    "elongation",
    "torque",
    "twist",
    "temperature",
];

/// What the file does not say.
#[derive(Clone, Debug, Default)]
pub struct Label {
    pub file: String,
    pub specimen: String,
    pub operator: String,
    pub frame_stiffness: Option<f64>,
}

/// Writes a database that holds this one run.
pub fn write(
    recording: &Recording,
    verdict: &Verdict,
    label: Label,
    file: &Path,
) -> store::Result<()> {
    let mut notes = [&recording.notes[..], &verdict.notes[..]].concat();
    let channels = channels(recording, &mut notes);
    let times = times(recording, &mut notes);
    let cycle = |row| Some(recording.cycle.as_ref()?.get(row)? as u64 & u64::from(u32::MAX));
    let sizes = [
        (known::AREA, recording.area.map(|area| format!("{area:.12} mm2"))),
        (known::GAUGE_LENGTH, recording.gauge_length.map(|length| format!("{length:.12} mm"))),
        (known::FRAME_STIFFNESS, label.frame_stiffness.map(|k| format!("{k:.12} N/mm"))),
        (known::UNTIMED, recording.time.is_none().then(|| "yes".into())),
    ];
    let fracture = verdict.fracture.as_ref().and_then(|fracture| {
        let evidence = crate::detect::Evidence {
            time_s: *times.get(fracture.row)?,
            ..fracture.evidence.clone()
        };
        let data = serde_json::to_value(&evidence).ok();
        Some(Event { data, ..Event::new(evidence.time_s, "fracture", evidence.to_string()) })
    });
    let whole = verdict.fracture.as_ref().map_or(recording.rows, |fracture| fracture.row + 1);
    let cycles = (0..whole).filter_map(cycle).max().unwrap_or(0);
    let standing = Standing {
        state: State::Finished,
        outcome: Some(if fracture.is_some() { Outcome::Fractured } else { Outcome::Completed }),
        cycles: cycles.saturating_sub(u64::from(fracture.is_some() && cycles > 1)),
        duration_s: times.last().copied().unwrap_or(0.0),
        message: Some(
            fracture.as_ref().map_or("The file shows no break.".into(), |e| e.message.clone()),
        ),
        ..Standing::default()
    };
    let mut run = Run { layout: layout(&channels), ..Run::default() };
    run.files.parameters =
        sizes.into_iter().filter_map(|(name, size)| Some((name.into(), size?))).collect();
    run.summary = Summary {
        standing,
        simulated: recording.others.iter().any(is_simulation_mark),
        origin: Origin::Imported,
        started_utc: store::utc(jiff::Timestamp::now()),
        programme: label.file,
        specimen: label.specimen,
        operator: label.operator,
        version: env!("CARGO_PKG_VERSION").into(),
        ..Summary::default()
    };
    let summary = run.summary.clone();
    let mut import = Import::new(file, run)?;
    let mut number = 0;
    for (row, &time) in times.iter().enumerate() {
        number = cycle(row).unwrap_or(number);
        let counts = channels.iter().map(|channel| channel.2.get(row)).collect();
        import.push(Record::Sample(Row { time, cycle: number, counts }))?;
    }
    for event in notes.into_iter().map(|note| Event::new(0.0, "imported", note)).chain(fracture) {
        let utc = store::utc(summary.moment(event.time_s));
        import.push(Record::Event(Box::new(Event { utc, raised: false, ..event })))?;
    }
    import.finish()
}

/// Our own exports of a simulated run have such a column.
fn is_simulation_mark(series: &Series) -> bool {
    series.heading.trim() == "simulated" && series.get(0) == Some(1.0)
}

/// A column whose unit is not known keeps its bare numbers, under a name that claims no unit.
fn channels<'a>(
    recording: &'a Recording,
    notes: &mut Vec<String>,
) -> Vec<(String, Dimension, &'a Series)> {
    let roles = [
        (&recording.force, "force", "load"),
        (
            &recording.stress,
            "stress",
            if recording.force.is_some() { "stress_reading" } else { "load" },
        ),
        (&recording.stroke, "stroke", "travel"),
        (&recording.strain, "strain", "strain_reading"),
        (&recording.torque, "torque", "torque_reading"),
        (&recording.twist, "twist", "twist_reading"),
        (&recording.temperature, "temperature", "temperature_reading"),
    ];
    let mut channels: Vec<(String, Dimension, &Series)> = Vec::new();
    for (series, name, bare) in roles {
        channels.extend(series.as_ref().map(|series| match series.dimension {
            Some(Dimension::Length) if name == "strain" => {
                ("extension".into(), Dimension::Length, series)
            }
            Some(dimension) => (name.into(), dimension, series),
            None => (bare.into(), Dimension::Count, series),
        }));
    }
    for series in recording.others.iter().filter(|series| !is_simulation_mark(series)) {
        if channels.len() == MOST_CHANNELS {
            notes.push(format!("column {} and those after it are not kept", series.number));
            break;
        }
        let dimension = series.dimension.unwrap_or(Dimension::Count);
        let mut name = slug(&series.heading, dimension);
        let misfit = name == "force_set" && dimension != Dimension::Force;
        while name.is_empty()
            || RESERVED.contains(&name.as_str())
            || channels.iter().any(|c| c.0 == name)
            || misfit && name == "force_set"
        {
            name = format!("{}_{}", if name.is_empty() { "column" } else { &name }, series.number);
        }
        channels.push((name, dimension, series));
    }
    channels
}

/// A heading as a channel's name: lower case, without its unit.
fn slug(heading: &str, dimension: Dimension) -> String {
    let bare = heading.split(['(', '[']).next().unwrap_or_default().trim();
    let bare = bare.strip_suffix(&dimension.column("")).unwrap_or(bare).to_lowercase();
    let words: Vec<&str> =
        bare.split(|c: char| !c.is_alphanumeric()).filter(|w| !w.is_empty()).collect();
    words.join("_").chars().take(40).collect()
}

fn layout(channels: &[(String, Dimension, &Series)]) -> Layout {
    let column = |(count, (name, dimension, _)): (usize, &(String, Dimension, _))| Column {
        name: name.clone(),
        dimension: *dimension,
        terms: vec![Term { count, scaling: Scaling::plain(1.0), factor: 1.0 }],
        decimals: None,
    };
    let counts = channels.iter().map(|channel| channel.0.clone()).collect();
    Layout::new(counts, channels.iter().enumerate().map(column).collect())
}

/// Each row's time, always later than the last. Without a time, rows are a nominal second apart.
fn times(recording: &Recording, notes: &mut Vec<String>) -> Vec<f64> {
    let Some(series) = &recording.time else {
        return (0..recording.rows).map(|row| row as f64).collect();
    };
    let first = (0..recording.rows).find_map(|row| series.get(row)).unwrap_or(0.0);
    let mut shift = if (0.0..LONGEST / 2.0).contains(&first) { 0.0 } else { -first };
    let (mut times, mut last, mut pace, mut restarts) = (Vec::new(), None::<f64>, TICK, 0);
    for row in 0..recording.rows {
        let mut time = series.get(row).map_or(last.unwrap_or(0.0), |time| time + shift);
        if let Some(last) = last {
            if time < last - 0.5 * pace.max(1.0) || time > LONGEST {
                (shift, time, restarts) = (shift + last + pace - time, last + pace, restarts + 1);
            }
            pace = if time > last { (time - last).min(1.0) } else { pace };
        }
        time = ((time / TICK).round() * TICK).max(last.map_or(0.0, |last| last + TICK));
        times.push(time);
        last = Some(time);
    }
    if restarts > 0 {
        notes.push(format!(
            "the time jumps back or far ahead {restarts} times; it was made to run on"
        ));
    }
    times
}
