//! The parts of a report that say what was tested, how, and what happened on the way.

use super::document::{Block, Table, quoted};
use crate::{
    analysis::{Quantity, Results, Subject, System, label},
    engine::{Event, Outcome},
    store::Origin,
    strength::Specimen,
    units::{Dimension, significant},
};

type Facts = Vec<(String, String)>;

/// A list in a report stops here; the export has them all.
const MOST_ROWS: usize = 200;
const VERSION: &str = env!("CARGO_PKG_VERSION");

fn facts<const N: usize>(all: [(&str, Option<String>); N]) -> Facts {
    let known = |(name, value): (&str, Option<String>)| Some((name.to_owned(), value?));
    all.into_iter().filter_map(known).filter(|fact| !fact.1.is_empty()).collect()
}

fn moment(subject: &Subject, time: f64) -> String {
    subject.run.summary.moment(time).strftime("%Y-%m-%d %H:%M:%S").to_string()
}

fn duration(seconds: f64) -> String {
    Dimension::Time.show(seconds)
}

/// A time into the run, or the row of a file that has no time.
fn clock(subject: &Subject, time: f64) -> String {
    if !subject.is_timed() {
        return format!("row {time:.0}");
    }
    let tenths = (time * 10.0).round() as u64;
    format!("{}:{:02}:{:02}.{}", tenths / 36_000, tenths / 600 % 60, tenths / 10 % 60, tenths % 10)
}

/// Who tested what, where and when.
pub fn identity(subject: &Subject) -> Facts {
    let (run, standing) = (&subject.run.summary, &subject.run.summary.standing);
    let imported = run.origin == Origin::Imported;
    let mount =
        subject.programme.as_ref().zip(subject.rig.as_ref()).and_then(|(p, rig)| p.mount(rig));
    let mut time = duration(standing.duration_s);
    for (seconds, what) in [(standing.paused_s, "paused"), (standing.lost_s, "lost to gaps")] {
        if seconds > 0.0 {
            time += &format!(", {} of it {what}", duration(seconds));
        }
    }
    let cycles = match subject.has_own_cycles() {
        true => format!("{}, of which {} within tolerance", standing.cycles, standing.valid_cycles),
        false => standing.cycles.to_string(),
    };
    let how = match run.origin {
        Origin::Programme => "run",
        Origin::Recorded => "recorded",
        Origin::Imported => "read",
    };
    let software = match run.version.as_str() {
        VERSION => format!("piperig {VERSION}"),
        other => format!("{how} by piperig {other}, evaluated by {VERSION}"),
    };
    let started = format!("{} UTC", moment(subject, 0.0));
    facts([
        ("Run", (!subject.is_loose()).then(|| run.run.to_string())),
        ("Simulated", run.simulated.then(|| "yes: no specimen was tested".into())),
        ("Specimen", Some(run.specimen.clone())),
        ("Operator", Some(run.operator.clone())),
        (if imported { "File" } else { "Programme" }, Some(run.programme.clone())),
        ("Rig", Some(run.rig.clone())),
        ("Mount", mount.map(|mount| mount.name.clone())),
        (
            if imported { "Imported" } else { "Started" },
            Some(started).filter(|_| !subject.is_loose()),
        ),
        ("Duration", subject.is_timed().then_some(time)),
        ("Cycles", (standing.cycles > 0).then_some(cycles)),
        ("Software", Some(software)),
    ])
}

pub fn verdict(subject: &Subject) -> Block {
    let (run, standing) = (&subject.run.summary, &subject.run.summary.standing);
    let verdict = match standing.outcome {
        None => format!("Still {}: results so far", standing.state.name()),
        Some(Outcome::Completed) if run.origin == Origin::Imported => "No fracture".into(),
        Some(outcome) => match &standing.cause {
            Some(cause) => format!("{} ({})", label(outcome.name()), cause.replace('-', " ")),
            None => label(outcome.name()),
        },
    };
    let evidence = standing.message.clone().or(subject.fracture().map(|e| e.message.clone()));
    let evidence: String = evidence.unwrap_or_default().chars().take(1500).collect();
    let mut letters = evidence.chars();
    let first = letters.next().into_iter().flat_map(char::to_uppercase);
    Block::Verdict(verdict, first.chain(letters).collect())
}

/// What showed the break.
pub fn evidence(subject: &Subject, system: System) -> Facts {
    let (Some(event), Some(time)) = (subject.fracture(), subject.fracture_time()) else {
        return vec![];
    };
    let data = event.data.clone().unwrap_or_default();
    let word = |key: &str| data[key].as_str().map(|word| word.replace('-', " "));
    let amount = |key: &str, unit: &str| {
        let text = format!("{} {}", significant(data[key].as_f64()?, 6), data[unit].as_str()?);
        let known = crate::units::parse_any(&text).ok();
        Some(known.map_or(text, |(value, dimension)| system.show(dimension, value)))
    };
    let twist = word("kind").is_some_and(|kind| kind.contains("twist"));
    let temperature = data["temperature_C"].as_f64();
    facts([
        ("Time into the run", Some(clock(subject, time))),
        ("In cycle", data["cycle"].as_u64().filter(|&cycle| cycle > 0).map(|c| c.to_string())),
        ("Kind", word("kind")),
        ("Load before", amount("load_before", "load_unit")),
        ("Load after", amount("load_after", "load_unit")),
        (
            if twist { "Change of twist" } else { "Change of stroke" },
            amount("stroke_change", "stroke_unit"),
        ),
        ("Temperature", temperature.map(|t| system.show(Dimension::Temperature, t))),
        ("Rule that fired", word("rule")),
        ("Certainty", word("certainty")),
    ])
}

pub fn specimen(subject: &Subject, system: System) -> Vec<Block> {
    use Dimension::{Area, Length, Pressure};
    let show = |of: Dimension, value: Option<f64>| Some(system.show(of, value?));
    let specimen = subject.programme.as_ref().map(|programme| &programme.specimen.value);
    let own = |of, get: fn(&Specimen) -> Option<f64>| show(of, get(specimen?));
    let heated = subject
        .programme
        .as_ref()
        .filter(|p| p.steps.iter().any(|s| s.names(crate::programme::Axis::Temperature)));
    let facts = facts([
        ("Name", Some(subject.run.summary.specimen.clone())),
        ("Outer diameter", own(Length, Specimen::outer_diameter)),
        ("Wall", own(Length, Specimen::wall)),
        ("Cross-section", show(Area, subject.geometry.area)),
        ("Free length", own(Length, Specimen::length)),
        ("Gauge length", show(Length, subject.geometry.gauge_length)),
        ("Heated length", heated.and(own(Length, Specimen::heated_length))),
        ("Nominal yield strength", own(Pressure, Specimen::yield_strength)),
        ("Nominal tensile strength", own(Pressure, Specimen::tensile_strength)),
        ("Nominal modulus", specimen.map(|s| system.show(Quantity::Modulus, s.modulus()))),
    ]);
    let body = if facts.is_empty() {
        Block::Paragraph("Nothing is known of it.".into())
    } else {
        Block::Facts(facts)
    };
    vec![Block::Heading("Specimen".into()), body]
}

fn table(headings: &[&str], mut rows: Vec<Vec<String>>, all: &str) -> Vec<Block> {
    if rows.is_empty() {
        return vec![Block::Paragraph("None.".into())];
    }
    // How it began and how it ended matter most.
    let left_out = rows.len().saturating_sub(MOST_ROWS);
    let remark = format!(
        "{left_out} more between the first and the last {} are left out; {all}.",
        MOST_ROWS / 2
    );
    if left_out > 0 {
        rows.drain(MOST_ROWS / 2..MOST_ROWS / 2 + left_out);
    }
    let remark = (left_out > 0).then_some(Block::Remark(remark));
    [Block::Table(Table::new(headings, rows))].into_iter().chain(remark).collect()
}

pub fn programme(subject: &Subject) -> Vec<Block> {
    let files = &subject.run.files;
    let Some(source) = &files.programme else { return Vec::new() };
    let mut blocks = vec![Block::Heading("Programme".into())];
    match &subject.programme {
        Some(programme) => {
            let steps =
                programme.steps.iter().map(|s| vec![format!("Step {}", s.number), s.to_string()]);
            blocks.extend(table(
                &["Number", "What it does"],
                steps.collect(),
                "the run keeps the whole file",
            ));
        }
        None => blocks.push(Block::Listing(source.text.chars().take(20_000).collect())),
    }
    let set = files
        .parameters
        .iter()
        .map(|(name, value)| (format!("Set for this run: {name}"), value.clone()));
    blocks.extend((!files.parameters.is_empty()).then(|| Block::Facts(set.collect())));
    blocks
}

pub fn rig(subject: &Subject, system: System) -> Vec<Block> {
    let mut blocks = vec![Block::Heading("Rig and calibration".into())];
    let Some(rig) = &subject.rig else {
        let text =
            "The data come from another machine's file, which says nothing of its calibration.";
        blocks.push(Block::Paragraph(text.into()));
        let notes = subject.events.iter().filter(|event| event.kind == "imported");
        let notes = notes.map(|event| vec![quoted(&event.message)]).collect();
        blocks.extend(table(&["How the file was read"], notes, "`piperig events` lists them all"));
        return blocks;
    };
    let from_pressures =
        rig.cylinder.as_ref().filter(|_| rig.measurements.len() > rig.channels.len());
    let area = |area| system.show(Dimension::Area, area);
    blocks.push(Block::Facts(facts([
        ("Rig", Some(rig.name.clone())),
        (
            "Time between samples",
            Some(rig.poll.map_or("as short as the wire allows".into(), duration)),
        ),
        (
            "Force",
            from_pressures.map(|c| {
                format!("P1 × {} − P2 × {}; there is no load cell", area(c.annulus), area(c.piston))
            }),
        ),
        (
            "Stiffness of the frame",
            subject.geometry.frame_stiffness.map(|k| system.show(Dimension::Stiffness, k)),
        ),
    ])));
    let day = jiff::tz::TimeZone::UTC.to_datetime(subject.run.summary.moment(0.0)).date();
    let row = |channel: &crate::rig::Channel| {
        let change = |value| system.show(channel.dimension.change(), value);
        let correction = match channel.scaling.table.len() {
            0 => "linear".into(),
            points => format!("table of {points} points"),
        };
        let certificate =
            channel.certificate.as_ref().map_or("none on file".into(), |paper| match paper.due {
                Some(due) if due < day => format!("{}, OVERDUE since {due}", paper.name),
                Some(due) => format!("{}, due {due}", paper.name),
                None => paper.name.clone(),
            });
        let tare = if channel.tare == 0.0 { "none".into() } else { change(channel.tare) };
        vec![label(&channel.name), change(channel.scaling.scale), correction, tare, certificate]
    };
    let headings = ["Channel", "One count", "Scaling", "Tare", "Certificate"];
    blocks.push(Block::Table(Table::new(&headings, rig.channels.iter().map(row).collect())));
    blocks
}

/// Kinds that are listed elsewhere, or that say nothing a reader needs.
const ROUTINE: [&str; 8] = [
    "imported",
    "started",
    "step",
    "unloading",
    "finished",
    "resumed",
    "link-restored",
    "fracture",
];

pub fn log(subject: &Subject) -> Vec<Block> {
    const ALL: &str = "`piperig events` lists them all";
    if subject.run.summary.origin == Origin::Imported {
        return Vec::new();
    }
    let when = |time| [Some(clock(subject, time)), Some(moment(subject, time))];
    let row = |event: &Event, ends: &[&str]| {
        let later = subject.events.iter().skip_while(|e| e.time_s < event.time_s);
        let next = |kind: &str| later.clone().find(|e| e.kind == kind);
        // These are noticed late, so their true length stands in the messages.
        let told = matches!(event.kind.as_str(), "gap" | "link-lost");
        let length = ends.last().map(|&end| match next(end) {
            _ if told => "–".into(),
            Some(end) => duration(end.time_s - event.time_s),
            None => "to the end".into(),
        });
        let unnamed =
            |name: &&String| event.kind == "note" || !event.message.contains(name.as_str());
        let by = event.operator.as_ref().filter(unnamed).map(|name| format!(" ({name})"));
        let what = match event.kind.as_str() {
            "note" => event.message.clone(),
            "link-lost" => {
                let back = next("link-restored").map_or("", |back| &back.message);
                quoted(format!("{} {back}", event.message).trim_end())
            }
            "command" => format!("Command: {}", quoted(&event.message)),
            _ => quoted(&event.message),
        };
        when(event.time_s)
            .into_iter()
            .chain([length, Some(what + &by.unwrap_or_default())])
            .flatten()
            .collect()
    };
    let groups: [(&str, &[&str], &[&str]); 4] = [
        ("Pauses", &["paused"], &["resumed"]),
        ("Gaps in the record", &["link-lost", "interrupted", "gap"], &["resumed"]),
        ("Alarms and warnings", &["alarm", "warning"], &[]),
        ("Notes", &["note"], &[]),
    ];
    let of = |kinds: &[&str]| {
        subject.events.iter().filter(|e| kinds.contains(&e.kind.as_str())).collect()
    };
    let listed = |kind: &str| ROUTINE.contains(&kind) || groups.iter().any(|g| g.1.contains(&kind));
    let others = subject.events.iter().filter(|event| !listed(&event.kind)).collect();
    let lists: [(_, Vec<&Event>, _); 4] =
        groups.map(|(title, kinds, ends)| (title, of(kinds), ends));
    let count = |(title, events, _): &(&str, Vec<_>, _)| match events.len() {
        0 => (title.to_string(), "none".into()),
        count => (title.to_string(), count.to_string()),
    };
    let counts = Block::Facts(lists.iter().map(count).collect());
    let mut blocks = vec![Block::Heading("Course of the test".into()), counts];
    for (title, events, ends) in lists.into_iter().chain([("Other events", others, &[][..])]) {
        if !events.is_empty() {
            let headings = [
                Some("Into the run"),
                Some("UTC"),
                ends.first().and(Some("Lasted")),
                Some("What happened"),
            ];
            let headings: Vec<&str> = headings.into_iter().flatten().collect();
            blocks.push(Block::Subheading(title.into()));
            blocks.extend(table(
                &headings,
                events.into_iter().map(|e| row(e, ends)).collect(),
                ALL,
            ));
        }
    }
    blocks
}

pub fn data(subject: &Subject, results: &Results) -> Vec<Block> {
    let survey = &results.survey;
    let missing =
        survey.channels.iter().filter(|c| c.missing > 0 && !c.signal.name.ends_with("_set"));
    let missing: Vec<String> =
        missing.map(|c| format!("{} of {}", c.missing, c.signal.name)).collect();
    let thinned = "kept for chosen cycles only";
    let command = match subject.is_loose() {
        true => "FILE".into(),
        false => subject.run.summary.run.to_string(),
    };
    vec![
        Block::Heading("Data".into()),
        Block::Facts(facts([
            ("Samples evaluated", Some(survey.samples.to_string())),
            (
                "Missing readings",
                Some(if missing.is_empty() { "none".into() } else { missing.join(", ") }),
            ),
            ("Waveforms", (survey.skips > 0).then(|| thinned.into())),
        ])),
        Block::Listing(format!("SHA-256  {}", survey.checksum)),
        Block::Remark(format!(
            "The checksum covers the time and every channel of the samples evaluated. \
             `piperig analyse {command} --json`, over the same range, gives it again as `sha256`. \
             This report states what was measured and how it was evaluated. It claims compliance \
             with no standard."
        )),
    ]
}
