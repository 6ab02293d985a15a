//! The `analyse` command.

use std::path::Path;

use serde::Serialize;

use super::{
    Common, Failure,
    evaluate::{Reading, is_database, is_run},
    print, print_json,
};
use crate::{
    analysis::{Judgement, Remark, Results, Selection, System, evaluate, rejudge},
    detect::{Fracture, Settings},
    input::{At, Refusal},
    recording::Recording,
    report,
    units::{Dimension, Ratio, significant},
};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Give the fracture verdict and the results of a stored run or another machine's file
    #[command(alias = "analyze")]
    Analyse(Box<Analyse>),
}

#[derive(clap::Args)]
pub struct Analyse {
    /// A run's number, `last`, or a CSV, text or xlsx file
    #[arg(value_name = "RUN|FILE")]
    subject: String,
    /// The units of the printed results; JSON is always SI
    #[arg(long, value_enum, default_value_t)]
    units: System,
    #[command(flatten)]
    selection: Selection,
    #[command(flatten)]
    reading: Reading,
    #[command(flatten)]
    thresholds: Thresholds,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Thresholds, in place of the programme's or the defaults")]
struct Thresholds {
    /// The share of its load that a specimen must lose at once [default: 60%]
    #[arg(long, value_name = "SHARE")]
    fracture_drop: Option<Ratio>,
    /// The share of the largest load under which nothing is judged [default: 5%]
    #[arg(long, value_name = "SHARE")]
    smallest_load: Option<Ratio>,
    /// For a run: how far it may stay off its setpoint [default: 15%]
    #[arg(long, value_name = "SHARE")]
    following_error: Option<Ratio>,
    /// For a run: the loss of stiffness that raises a warning [default: 5%]
    #[arg(long, value_name = "SHARE")]
    crack_warning: Option<Ratio>,
}

#[derive(Serialize)]
struct Output {
    rows: usize,
    #[serde(rename = "max_force_kN")]
    max_force: Option<f64>,
    fracture: Option<Fracture>,
    #[serde(flatten)]
    results: Option<Results>,
    findings: Vec<Remark>,
    /// What was taken for what in a file.
    read_as: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    run: Option<i64>,
    simulated: bool,
}

pub fn run(Command::Analyse(arguments): Command, common: &Common) -> Result<(), Failure> {
    let Analyse { subject, units, selection, reading, thresholds } = *arguments;
    let mut settings = Settings::default();
    thresholds.apply(&mut settings);
    settings.check().map_err(|problem| {
        Refusal::new(problem.message.replace('_', "-").replacen('`', "`--", 1), problem.help)
    })?;

    let path = Path::new(&subject);
    let (opened, output) = if is_run(&subject) || is_database(path) {
        let opened = reading.open(&subject, common)?;
        let judgement =
            rejudge(&opened.reader, &opened.run, |settings| thresholds.apply(settings))?;
        let run = Some(opened.run.summary.run);
        (opened, Output { run, ..judgement.into() })
    } else {
        let recording = Recording::read(path, &reading.choices)?;
        let verdict = recording.verdict(&settings);
        let opened = reading.of_recording(&recording, &verdict, path)?;
        let judgement = Judgement {
            rows: recording.rows,
            largest_force: recording.largest_force(),
            fracture: verdict.fracture,
            findings: verdict.notes.into_iter().map(Remark::from).collect(),
        };
        (opened, Output { read_as: recording.notes, ..judgement.into() })
    };
    let results = Some(evaluate(&opened, &selection)?);
    let output = Output { results, simulated: opened.run.summary.simulated, ..output };
    if common.json { print_json(&output) } else { output.show(&subject, units) }
}

impl Thresholds {
    fn apply(&self, settings: &mut Settings) {
        for (given, setting) in [
            (self.fracture_drop, &mut settings.fracture_drop),
            (self.smallest_load, &mut settings.smallest_load),
            (self.following_error, &mut settings.following_error),
            (self.crack_warning, &mut settings.crack_warning),
        ] {
            if let Some(value) = given {
                *setting = Some(At { value, span: 0..0 });
            }
        }
    }
}

impl From<Judgement> for Output {
    fn from(Judgement { rows, largest_force, fracture, findings }: Judgement) -> Self {
        let max_force = largest_force.and_then(|force| significant(force / 1e3, 9).parse().ok());
        let (results, read_as, run, simulated) = Default::default();
        Self { rows, max_force, fracture, results, findings, read_as, run, simulated }
    }
}

impl Output {
    fn show(&self, subject: &str, units: System) -> Result<(), Failure> {
        let name = self.run.map_or(subject.into(), |run| format!("Run {run}"));
        let simulated = if self.simulated { " (simulated)" } else { "" };
        print(format_args!("{name}{simulated}: {} rows", self.rows))?;
        self.read_as.iter().try_for_each(|note| print(format_args!("  {note}")))?;
        print("")?;
        if let Some(force) = self.max_force {
            print(format_args!("Largest force: {}", Dimension::Force.show(force * 1e3)))?;
        }
        let moment = |time: Option<f64>| time.map(|time| format!("{time:.3} s"));
        match &self.fracture {
            Some(Fracture { row, time_s, evidence }) => {
                let when = moment(*time_s).map(|time| format!(", {time}")).unwrap_or_default();
                print(format_args!("Fracture at row {row}{when}\n  {evidence}"))?;
            }
            None => print("No fracture")?,
        }
        self.findings.iter().try_for_each(|Remark { time_s, message, .. }| {
            let when = moment(*time_s).map(|time| format!("{time}: ")).unwrap_or_default();
            print(format_args!("  {when}{message}"))
        })?;
        let results = self.results.as_ref().filter(|results| !results.sections.is_empty());
        results.map_or(Ok(()), |results| {
            print(format_args!("\n{}", report::results_text(results, units)))
        })
    }
}
