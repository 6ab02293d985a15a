//! Commands that turn a run into diagrams, documents and exports.

mod output;
mod replay;
mod source;

use std::{
    io::{self, IsTerminal, Write},
    path::PathBuf,
};

use output::Output;
pub use source::{Reading, is_database, is_run};

use super::{Common, Failure, tell};
use crate::{
    analysis::{Selection, System},
    input::Refusal,
    report::{
        self, Paper, Picture, Report,
        export::{self, Export, Format},
    },
    store,
};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Write a run's samples, cycles or events as a table
    Export(ExportArgs),
    /// Write a run's report as HTML or PDF
    Report(ReportArgs),
    /// Draw channels of one run or several, as SVG or PNG
    Plot(PlotArgs),
    /// Keep another machine's file, or an exported run, as a run
    Import(source::ImportArgs),
    /// Play a run or a file back: on the page, or as a Modbus PLC with --pty, --port or --tcp
    Replay(replay::Args),
}

#[derive(clap::Args)]
pub struct ExportArgs {
    /// A run's number, `last`, or a file
    run: String,
    /// A file ending in .csv, .tsv, .xlsx, .json, or .sqlite for the whole run [default: CSV on
    /// standard output]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    #[command(flatten)]
    options: export::Options,
    #[command(flatten)]
    selection: Selection,
    #[command(flatten)]
    reading: Reading,
}

#[derive(clap::Args)]
pub struct ReportArgs {
    /// A run's number, `last`, or a file
    run: String,
    /// A file ending in .pdf or .html
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
    #[arg(long, value_enum, default_value_t)]
    units: System,
    #[command(flatten)]
    selection: Selection,
    #[command(flatten)]
    reading: Reading,
}

#[derive(clap::Args)]
pub struct PlotArgs {
    /// Runs' numbers, `last`, or files; several are drawn over each other
    #[arg(required = true, value_name = "RUN")]
    runs: Vec<String>,
    /// What goes across: time, cycle, a channel, or stress, strain, elongation
    #[arg(short, long, default_value = "time", value_name = "CHANNEL")]
    x: String,
    /// What goes up, such as force,stroke; against cycle also force_max, stiffness, energy
    #[arg(short, long, value_delimiter = ',', value_name = "LIST")]
    y: Vec<String>,
    /// Draw the S–N diagram of these fatigue tests
    #[arg(long, conflicts_with_all = ["x", "y"])]
    sn: bool,
    /// A file ending in .svg or .png [default: SVG on standard output]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// In place of the diagram's own title
    #[arg(long)]
    title: Option<String>,
    #[arg(long, value_enum, default_value_t)]
    units: System,
    #[command(flatten)]
    selection: Selection,
    #[command(flatten)]
    reading: Reading,
}

pub fn run(command: Command, common: &Common) -> Result<(), Failure> {
    match command {
        Command::Export(args) => export(args, common),
        Command::Report(args) => report(args, common),
        Command::Plot(args) => plot(args, common),
        Command::Replay(args) => replay::run(&args, common),
        Command::Import(args) => source::import(args, common),
    }
}

/// None is a database of one run.
const EXPORTS: [(&str, Option<Format>); 8] = [
    ("csv", Some(Format::Csv)),
    ("tsv", Some(Format::Tsv)),
    ("txt", Some(Format::Tsv)),
    ("xlsx", Some(Format::Xlsx)),
    ("json", Some(Format::Json)),
    ("sqlite", None),
    ("sqlite3", None),
    ("db", None),
];

fn export(args: ExportArgs, common: &Common) -> Result<(), Failure> {
    let ExportArgs { run, output, options, selection, reading } = args;
    if options.table != export::Table::Samples && !options.channels.is_empty() {
        return Err(Refusal::new("--channels chooses among samples only", "leave it out").into());
    }
    let mut subject = reading.open(&run, common)?;
    let export = |subject| Export::new(subject, &selection, &options);
    let Some(path) = output else {
        if io::stdout().is_terminal() {
            subject.progress = Box::new(drop);
        }
        let format = if common.json { Format::Json } else { Format::Csv };
        return match export(&subject)?.write(format, &mut io::stdout()) {
            Err(store::Error::Io(error)) => Err(error.into()),
            other => Ok(other.map(explain_none)?),
        };
    };
    let format = report::by_ending(&path, &EXPORTS)?;
    let output = Output::create(&path, &[run], common)?;
    let rows = match format {
        Some(format) => output.fill(|out| export(&subject)?.write(format, out))?,
        None if selection.describe().is_some() || options != export::Options::default() => {
            let help =
                "leave out the range, --table, --channels and --units, or export to .csv or .xlsx";
            return Err(Refusal::new("a database file always holds the whole run", help).into());
        }
        None => {
            let _spinner = output::spin("Copying the run");
            store::extract(&subject.reader, &subject.run, output.draft())?;
            subject.run.summary.standing.samples
        }
    };
    explain_none(rows);
    output.keep(Some(rows), subject.run.summary.simulated, common)
}

fn explain_none(rows: u64) {
    if rows == 0 {
        tell("warning: no rows in this range; a run may keep the samples of chosen cycles only");
    }
}

fn report(args: ReportArgs, common: &Common) -> Result<(), Failure> {
    let papers = [("pdf", Paper::Pdf), ("html", Paper::Html), ("htm", Paper::Html)];
    let paper = report::by_ending(&args.output, &papers)?;
    let subject = args.reading.open(&args.run, common)?;
    let output = Output::create(&args.output, &[args.run], common)?;
    let report = Report::new(&subject, &args.selection, args.units)?;
    output.fill(|out| Ok(report.write(paper, out)?))?;
    output.keep(None, subject.run.summary.simulated, common)
}

fn plot(args: PlotArgs, common: &Common) -> Result<(), Failure> {
    let picture = args.output.as_deref().map_or(Ok(Picture::Svg), Picture::of)?;
    if args.output.is_none() && (common.json || io::stdout().is_terminal()) {
        return Err(Refusal::new("the diagram needs a file", "add --output plot.png").into());
    }
    let subjects = args.runs.iter().map(|run| args.reading.open(run, common));
    let subjects = subjects.collect::<Result<Vec<_>, _>>()?;
    let output = args.output.map(|path| Output::create(&path, &args.runs, common)).transpose()?;
    let mut diagram = match args.sn {
        true => report::sn_diagram(&subjects, &args.selection)?,
        false => report::channel_diagram(&subjects, &args.x, &args.y, &args.selection)?,
    };
    diagram.title = args.title.unwrap_or(diagram.title);
    let simulated = diagram.simulated;
    let drawn = picture.draw(&[diagram], args.units)?;
    let Some(output) = output else { return Ok(io::stdout().write_all(&drawn)?) };
    output.fill(|out| Ok(out.write_all(&drawn)?))?;
    output.keep(None, simulated, common)
}
