//! Puts a run's report together.

use super::{
    diagram::Diagram,
    document::{Block, Document, SIMULATED, Table, quoted},
    figures, record, rehearsal, text,
};
use crate::{
    analysis::{Results, Section, Selection, Subject, System, label},
    store,
};

pub fn document(
    subject: &Subject,
    results: &Results,
    selection: &Selection,
    system: System,
) -> store::Result<Document> {
    let run = &subject.run.summary;
    let draw = |diagrams: Vec<Diagram>| -> store::Result<Vec<Block>> {
        let figure = |diagram: Diagram| {
            let diagram = Diagram { simulated: run.simulated, ..diagram };
            Ok(Block::Figure(diagram.svg(system)?, diagram.title))
        };
        diagrams.into_iter().filter(|diagram| !diagram.panels.is_empty()).map(figure).collect()
    };
    let mut identity = record::identity(subject);
    identity.extend(selection.describe().map(|range| ("Range evaluated".into(), range)));
    let mut blocks = vec![record::verdict(subject), Block::Facts(identity)];
    blocks.extend(main_results(results, system));
    blocks.extend(draw(vec![figures::overview(subject, results)])?);
    if subject.fracture().is_some() {
        blocks.extend([
            Block::Heading("Fracture".into()),
            Block::Facts(record::evidence(subject, system)),
        ]);
        blocks.extend(draw(figures::fracture(subject, results)?.into_iter().collect())?);
    }
    // A pull's preloads are no load history.
    let pulled = results.section("tensile").is_some() && results.section("cycling").is_none();
    for section in results.sections.iter().filter(|s| !(pulled && s.key == "rainflow")) {
        blocks.extend(findings(section, system));
        blocks.extend(draw(figures::of_section(section.key, subject, results)?)?);
    }
    blocks.extend(extremes(results, system));
    blocks.extend(record::log(subject));
    blocks.extend(record::specimen(subject, system));
    blocks.extend(record::programme(subject));
    if let Some(strength) = subject.programme.as_ref().map(|programme| &programme.strength)
        && !strength.rows().is_empty()
    {
        blocks.push(Block::Heading("Strength, as calculated beforehand".into()));
        let caveat = "From the programme's loads and nominal sizes: a check for planning the test, not a result of it.";
        for group in strength.rows_in(&|dimension, value| system.show(dimension, value)) {
            blocks.extend([Block::Subheading(group.title), Block::Facts(group.rows)]);
        }
        // The advice after the semicolon was for before the test.
        let warning =
            |text: &String| format!("Foreseen: {}.", text.split("; ").next().unwrap_or(text));
        blocks.extend(strength.warnings().iter().map(warning).map(Block::Paragraph));
        blocks.push(Block::Remark(caveat.into()));
        blocks.extend(draw(rehearsal::strength(strength))?);
    }
    blocks.extend(record::rig(subject, system));
    blocks.extend(record::data(subject, results));
    for block in &mut blocks {
        if let Block::Verdict(_, text) | Block::Remark(text) | Block::Paragraph(text) = block {
            *text = quoted(text);
        }
    }
    let checksum = results.survey.checksum.get(..16).unwrap_or_default();
    Ok(Document {
        title: format!("Test report: {}", subject.name()),
        subtitle: if subject.is_loose() {
            "From another machine's file".into()
        } else {
            run.programme.clone()
        },
        footer: format!(
            "piperig {}  ·  data {checksum}  ·  {}",
            env!("CARGO_PKG_VERSION"),
            subject.name()
        ),
        simulated: run.simulated,
        blocks,
    })
}

/// What a reader looks for first: the section, and the result's key in it.
const MAIN_RESULTS: [(&str, &[&str]); 5] = [
    ("tensile", &["modulus", "rp02", "reh", "rm", "max_force", "elongation"]),
    ("hold", &["duration", "creep", "relaxation"]),
    (
        "cycling",
        &["cycles_to_crack_warning", "cycles_to_fracture", "stress_range", "stiffness_change"],
    ),
    ("temperature_cycling", &["hot_force_drift", "cold_force_drift", "length_change"]),
    ("torsion", &["max_torque", "equivalent_stress"]),
];

fn main_results(results: &Results, system: System) -> Vec<Block> {
    let fact = |section: &str, key: &str| {
        let (name, value) = results.section(section)?.findings.iter().find(|f| f.0.key == key)?;
        Some((name.label.clone(), system.show(name.quantity, *value.as_ref().ok()?)))
    };
    let facts =
        MAIN_RESULTS.iter().flat_map(|(section, keys)| keys.iter().map(|k| fact(section, k)));
    match facts.flatten().collect::<Vec<_>>() {
        facts if facts.is_empty() => Vec::new(),
        facts => vec![Block::Heading("Main results".into()), Block::Facts(facts)],
    }
}

fn findings(section: &Section, system: System) -> Vec<Block> {
    let mut blocks = vec![Block::Heading(section.title.into())];
    blocks.extend((!section.findings.is_empty()).then(|| Block::Facts(section.facts(system))));
    // A single hold is told in full by the findings.
    for list in
        section.lists.iter().filter(|list| list.rows.len() > 1 || section.findings.is_empty())
    {
        let (headings, rows) = list.text(system);
        if headings.len() < 2 {
            continue;
        }
        blocks.extend((!list.title.is_empty()).then(|| Block::Subheading(list.title.into())));
        blocks.push(Block::Table(Table { headings, rows }));
    }
    blocks.push(Block::Remark(format!("Method. {}", section.method)));
    blocks
}

fn extremes(results: &Results, system: System) -> Vec<Block> {
    let survey = &results.survey;
    let measured = survey.channels.iter().filter(|channel| !channel.signal.name.ends_with("_set"));
    let rows = measured.map(|channel| {
        let (unit, extent) = (system.unit(channel.signal.dimension), channel.curve.extent());
        let size = unit.convert(extent.min).abs().max(unit.convert(extent.max).abs());
        let decimals = if size > 0.0 { (4.0 - size.log10().floor()).clamp(0.0, 6.0) } else { 0.0 };
        let decimals = channel
            .signal
            .decimals
            .filter(|_| system == System::Si)
            .map_or(decimals, |most| decimals.min(most.into()));
        let numbers = [extent.min, survey.mean(channel), extent.max];
        let scale = 10f64.powf(decimals);
        let numbers = numbers.map(|value| (unit.convert(value) * scale).round() / scale + 0.0);
        let numbers = numbers.map(|value| format!("{value:.*}", decimals as usize));
        [unit.heading(&label(&channel.signal.name))].into_iter().chain(numbers).collect()
    });
    let table = Table::new(&["Channel", "Least", "Mean", "Greatest"], rows.collect());
    let remark = "Method. Of all samples evaluated, unfiltered.";
    vec![Block::Heading("Extremes".into()), Block::Table(table), Block::Remark(remark.into())]
}

/// The results with their tables and methods, for a terminal.
pub fn results_text(results: &Results, system: System) -> String {
    let blocks: Vec<Block> = results.sections.iter().flat_map(|s| findings(s, system)).collect();
    text::text(&blocks)
}

/// What was tested and the results, for a mail that has told the outcome.
pub fn summary(subject: &Subject, results: &Results) -> String {
    let mut blocks =
        Vec::from_iter(subject.run.summary.simulated.then(|| Block::Heading(SIMULATED.into())));
    blocks.push(Block::Facts(record::identity(subject)));
    for section in results.sections.iter().filter(|section| !section.findings.is_empty()) {
        blocks.extend([
            Block::Heading(section.title.into()),
            Block::Facts(section.facts(System::Si)),
        ]);
    }
    text::text(&blocks)
}
