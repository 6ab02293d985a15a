//! Writing a file whole or not at all, and showing how far it has got.

use std::{
    fs::{self, File, Permissions},
    io::{self, BufWriter, Write},
    os::unix::fs::PermissionsExt,
    path::{Path, PathBuf},
    time::{Duration, Instant},
};

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use tempfile::NamedTempFile;

use crate::{
    analysis::Subject,
    cli::{Common, Failure, print_json, tell},
    input::Refusal,
    store,
};

/// A file that takes its name only once it is complete, so that a failure spoils no older one.
pub struct Output {
    path: PathBuf,
    draft: NamedTempFile,
}

impl Output {
    /// `inputs` are what the command reads, which it must not overwrite.
    pub fn create(path: &Path, inputs: &[String], common: &Common) -> Result<Self, Refusal> {
        let name = path.display();
        let real = fs::canonicalize(path).ok();
        let database = common.data().join(store::DATABASE);
        let mut precious = inputs.iter().map(Path::new).chain([database.as_path()]);
        if real.is_some() && precious.any(|input| fs::canonicalize(input).ok() == real) {
            return Err(Refusal::new(
                format!("{name} holds the data themselves"),
                "give --output another name",
            ));
        }
        if real.as_ref().is_some_and(|real| !real.is_file()) {
            return Err(Refusal::new(
                format!("{name} is not a plain file"),
                "give --output another name",
            ));
        }
        let path = real.unwrap_or(path.into());
        let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty());
        let mut builder = tempfile::Builder::new();
        builder.prefix(".piperig-").permissions(Permissions::from_mode(0o666));
        let draft = builder.tempfile_in(folder.unwrap_or(Path::new("."))).map_err(|error| {
            let message = format!("cannot write {name}: {}", error.kind());
            Refusal::new(message, "check that its folder exists and that you may write to it")
        })?;
        Ok(Self { path, draft })
    }

    pub fn draft(&self) -> &Path {
        self.draft.path()
    }

    pub fn fill<T>(
        &self,
        write: impl FnOnce(&mut BufWriter<&File>) -> store::Result<T>,
    ) -> Result<T, Failure> {
        let mut out = BufWriter::new(self.draft.as_file());
        let written = write(&mut out).and_then(|result| Ok(out.flush().map(|()| result)?));
        written.map_err(|error| match error {
            store::Error::Io(error) => self.failed(error),
            other => other.into(),
        })
    }

    fn failed(&self, error: io::Error) -> Failure {
        let message = format!("cannot write {}: {error}", self.path.display());
        Failure::new(message, "check the space on its disk and in the folder for temporary files")
    }

    /// Gives the file its name, and says so.
    pub fn keep(self, rows: Option<u64>, simulated: bool, common: &Common) -> Result<(), Failure> {
        let kept =
            self.draft.as_file().sync_all().and_then(|()| fs::rename(self.draft(), &self.path));
        kept.map_err(|error| self.failed(error))?;
        if common.json {
            let output = self.path.to_string_lossy();
            return print_json(
                &serde_json::json!({ "output": output, "rows": rows, "simulated": simulated }),
            );
        }
        let rows = rows.map(|rows| format!(": {rows} rows")).unwrap_or_default();
        let mark = if simulated { " (simulated)" } else { "" };
        tell(format_args!("Wrote {}{rows}{mark}", self.path.display()));
        Ok(())
    }
}

/// Shows a bar on the terminal once the work has taken a second.
pub fn show_progress(subject: &mut Subject) {
    let style = ProgressStyle::with_template("{msg} {wide_bar} {percent:>3} %");
    let bar = ProgressBar::with_draw_target(Some(1000), ProgressDrawTarget::stderr())
        .with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
        .with_message(format!("Reading {}", subject.name()));
    let begun = Instant::now();
    subject.progress = Box::new(move |share| match share {
        1.0.. => bar.finish_and_clear(),
        _ if begun.elapsed() < Duration::from_secs(1) => {}
        _ => {
            if bar.is_finished() {
                bar.reset();
            }
            bar.set_position((share * 1000.0) as u64);
        }
    });
}

/// For work whose length is not known. It leaves the terminal when it is dropped.
pub fn spin(message: &'static str) -> ProgressBar {
    let spinner = ProgressBar::new_spinner().with_message(message);
    spinner.enable_steady_tick(Duration::from_millis(200));
    spinner
}
