//! Opens what the user names: a run, one that was exported, or another machine's file.

use std::{
    fs::File,
    io::Read,
    path::{Path, PathBuf},
};

use super::output::{show_progress, spin};
use crate::{
    analysis::{
        Geometry, Subject,
        import::{self, Label},
    },
    cli::{Common, Failure, print, print_json, tell},
    detect::{Settings, Verdict},
    input::Refusal,
    recording::{Choices, Recording},
    store::{self, Reader},
    units::Stiffness,
};

#[derive(clap::Args, Clone, Debug, Default)]
pub struct Reading {
    #[command(flatten)]
    pub choices: Choices,
    /// The frame's stiffness, such as "10 MN/mm", for strain that is taken from the stroke
    #[arg(long, value_name = "STIFFNESS", value_parser = stiffness)]
    frame_stiffness: Option<f64>,
}

fn stiffness(text: &str) -> Result<f64, String> {
    let Stiffness(value) = text.parse()?;
    (value > 0.0).then_some(value).ok_or("a stiffness is more than zero".into())
}

#[derive(clap::Args)]
pub struct ImportArgs {
    /// Another machine's CSV, text or xlsx file, or a run that was exported as .sqlite
    file: PathBuf,
    /// The specimen's name [default: the file's]
    #[arg(long, value_name = "NAME")]
    specimen: Option<String>,
    /// Who ran the test
    #[arg(long, value_name = "NAME")]
    operator: Option<String>,
    #[command(flatten)]
    reading: Reading,
}

pub fn is_run(name: &str) -> bool {
    name.eq_ignore_ascii_case("last") || name.parse::<i64>().is_ok()
}

/// A pipe is not looked into, since that would use up its first bytes.
pub fn is_database(path: &Path) -> bool {
    let mut start = [0; 16];
    path.is_file()
        && File::open(path).and_then(|mut file| file.read_exact(&mut start)).is_ok()
        && start == *b"SQLite format 3\0"
}

impl Reading {
    pub fn open(&self, name: &str, common: &Common) -> Result<Subject, Failure> {
        let path = Path::new(name);
        if is_run(name) {
            return self.subject(Reader::open(&common.data())?, name);
        }
        if !path.exists() {
            let help = "give a number from `piperig runs`, `last`, or the path of a file";
            return Err(Refusal::new(format!("there is no run or file `{name}`"), help).into());
        }
        if is_database(path) {
            return self.subject(Reader::open_file(path)?, "last");
        }
        let (recording, verdict) = self.read(path)?;
        self.of_recording(&recording, &verdict, path)
    }

    fn read(&self, path: &Path) -> Result<(Recording, Verdict), Refusal> {
        let spinner = spin("Reading the file");
        let recording = Recording::read(path, &self.choices)?;
        let verdict = recording.verdict(&Settings::default());
        drop(spinner);
        recording.notes.iter().for_each(tell);
        Ok((recording, verdict))
    }

    /// A file as a run that is kept only while it is open.
    pub fn of_recording(
        &self,
        recording: &Recording,
        verdict: &Verdict,
        path: &Path,
    ) -> Result<Subject, Failure> {
        let folder = tempfile::Builder::new().prefix("piperig-").tempdir()?;
        let file = folder.path().join(store::DATABASE);
        import::write(recording, verdict, self.label(path), &file)?;
        self.subject(Reader::open_file(&file)?, "last")
    }

    fn label(&self, path: &Path) -> Label {
        let file = path.file_name().unwrap_or_default().to_string_lossy().into();
        Label { file, frame_stiffness: self.frame_stiffness, ..Label::default() }
    }

    fn subject(&self, reader: Reader, name: &str) -> Result<Subject, Failure> {
        self.choices.check()?;
        let given = Geometry {
            area: self.choices.area.map(f64::from),
            gauge_length: self.choices.gauge_length.map(f64::from),
            frame_stiffness: self.frame_stiffness,
            ..Geometry::default()
        };
        let mut subject = Subject::open(reader, name, given)?;
        show_progress(&mut subject);
        Ok(subject)
    }
}

pub fn import(args: ImportArgs, common: &Common) -> Result<(), Failure> {
    let ImportArgs { file, specimen, operator, reading } = args;
    let data = common.data();
    let recording = if is_database(&file) { None } else { Some(reading.read(&file)?) };
    let Reading { choices, frame_stiffness } = &reading;
    let sized =
        choices.area.is_some() || choices.gauge_length.is_some() || frame_stiffness.is_some();
    if recording.is_none() && (sized || specimen.is_some() || operator.is_some()) {
        let help = "leave out its names and sizes; `analyse` and `report` take other sizes";
        return Err(Refusal::new("an exported run is taken back as it is", help).into());
    }
    let spinner = spin("Storing the run");
    // A daemon that holds the folder may be unable to read anywhere else.
    let draft = std::fs::create_dir_all(&data).and_then(|()| {
        let mut builder = tempfile::Builder::new();
        let readable = std::os::unix::fs::PermissionsExt::from_mode(0o644);
        builder.prefix(".import-").permissions(readable).tempfile_in(&data)
    });
    let draft = draft.map_err(|error| {
        let message = format!("cannot write to {}: {}", data.display(), error.kind());
        Refusal::new(message, "check its permissions, or name another folder with --data")
    })?;
    match recording {
        Some((recording, verdict)) => {
            let stem = || file.file_stem().unwrap_or_default().to_string_lossy().into();
            let (specimen, operator) =
                (specimen.unwrap_or_else(stem), operator.unwrap_or_default());
            let label = Label { specimen, operator, ..reading.label(&file) };
            import::write(&recording, &verdict, label, draft.path())?;
        }
        None => {
            let source = Reader::open_file(&file)?;
            source.find("last")?;
            source.backup(draft.path())?;
        }
    }
    let numbers = crate::daemon::adopt(&data, draft.path())?;
    drop(spinner);
    let reader = Reader::open(&data)?;
    let runs = numbers.iter().map(|&number| Ok(reader.run(number)?.summary));
    let runs = runs.collect::<store::Result<Vec<_>>>()?;
    match &runs[..] {
        [only] if common.json => print_json(only),
        _ if common.json => print_json(&runs),
        _ => runs.iter().try_for_each(|run| {
            let outcome = run.standing.outcome.map_or("", |outcome| outcome.name());
            let mark = if run.simulated { " (simulated)" } else { "" };
            let (number, samples) = (run.run, run.standing.samples);
            print(format_args!(
                "Kept {} as run {number}{mark}: {samples} samples, {outcome}",
                run.specimen
            ))
        }),
    }
}
