//! Exports and reports. Each is written by a piperig process of its own, so that neither its
//! memory nor a fault in it can reach the daemon.

use std::{
    fs::{self, File},
    io::{self, Read},
    path::PathBuf,
    process::{Child, Command, Stdio},
    thread,
    time::Duration,
};

use axum::{
    body::Body,
    extract::{Path, State},
    http::{StatusCode, header},
    response::{IntoResponse, Response},
};
use serde::Deserialize;
use tokio::sync::mpsc;
use tokio_stream::{StreamExt, wrappers::ReceiverStream};
use utoipa::IntoParams;

use super::{Which, range};
use crate::{
    daemon::Denial,
    input::{Refusal, suggest},
    server::{
        App,
        fault::{Answer, Fault, Query},
        work::crashed,
    },
    store,
};

const CHUNK: u64 = 64 << 10;
/// A file is given up rather than leave less than this, since its disk may hold the record too.
const LEAST_FREE: u64 = 200 << 20;
/// A report is shown as a document from nowhere, which can run no script.
const POLICY: &str = "sandbox; default-src 'none'; style-src 'unsafe-inline'; img-src data:";

const EXPORTS: [(&str, &str); 5] = [
    ("csv", "text/csv; charset=utf-8"),
    ("tsv", "text/tab-separated-values; charset=utf-8"),
    ("xlsx", "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"),
    ("json", "application/json"),
    ("sqlite", "application/vnd.sqlite3"),
];
const REPORTS: [(&str, &str); 2] =
    [("pdf", "application/pdf"), ("html", "text/html; charset=utf-8")];

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
#[serde(deny_unknown_fields)]
pub struct Wish {
    /// For an export `csv` (the default), `tsv`, `xlsx`, `json` or `sqlite`; for a report `pdf`
    /// (the default) or `html`.
    format: Option<String>,
    /// Seconds into the run.
    from: Option<f64>,
    to: Option<f64>,
    /// `si` (the default) or `oilfield`.
    units: Option<String>,
    /// For an export: `samples` (the default), `cycles` or `events`.
    table: Option<String>,
    /// For an export: only these, with commas between them.
    channels: Option<String>,
    /// For an export: decimal commas and semicolons.
    decimal_comma: Option<bool>,
}

type Chunks = mpsc::Sender<Answer<Vec<u8>>>;

struct Job {
    data: PathBuf,
    arguments: Vec<String>,
    format: &'static str,
}

/// Killed when the download is given up.
struct Writer(Child);

impl Drop for Writer {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

impl Wish {
    /// Each is one word with its name, so that no value can pass for another option.
    fn options(&self) -> Answer<Vec<String>> {
        let range = range(self.from, self.to)?;
        let options = [
            ("from", self.from.map(|_| range.start().to_string())),
            ("to", self.to.map(|_| range.end().to_string())),
            ("units", self.units.clone()),
            ("table", self.table.clone()),
            ("channels", self.channels.clone()),
        ];
        let named =
            options.into_iter().filter_map(|(key, value)| Some(format!("--{key}={}", value?)));
        let comma = (self.decimal_comma == Some(true)).then(|| "--decimal-comma".into());
        Ok(named.chain(comma).collect())
    }
}

impl Job {
    fn run(self, chunks: &Chunks) -> Answer<()> {
        let folder = tempfile::tempdir()?;
        let (log, output) =
            (folder.path().join("log"), folder.path().join("run").with_extension(self.format));
        // This name still leads to the daemon's own version after an upgrade.
        let mut command = Command::new("/proc/self/exe");
        command.args(&self.arguments).arg("--data").arg(&self.data).env("TMPDIR", folder.path());
        command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(File::create(&log)?);
        // A week of CSV takes gigabytes, and so goes straight to the client.
        let piped = self.format == "csv";
        if !piped {
            command.arg("--output").arg(&output);
        }
        let mut writer = Writer(command.spawn()?);
        if let Some(stdout) = writer.0.stdout.take().filter(|_| piped) {
            pass_on(stdout, chunks)?;
        }
        let status = loop {
            if let Some(status) = writer.0.try_wait()? {
                break status;
            } else if chunks.is_closed() {
                return Ok(());
            } else if !piped && store::free_space(folder.path()).is_some_and(|f| f < LEAST_FREE) {
                let help = "choose a shorter range, or CSV, which needs no room";
                let message = "the disk has no room for this file";
                return Err(Fault::new(StatusCode::INSUFFICIENT_STORAGE, message, help));
            }
            thread::sleep(Duration::from_millis(25));
        };
        let said =
            || Ok::<_, io::Error>(fs::read_to_string(&log)?.trim().replacen("error: ", "", 1));
        match status.code() {
            Some(0) if piped => Ok(()),
            Some(0) => Ok(pass_on(File::open(output)?, chunks)?),
            Some(1) => Err(Denial::Failed(said()?).into()),
            Some(2) => Err(Refusal(said()?).into()),
            _ => Err(crashed()),
        }
    }
}

fn pass_on(mut source: impl Read, chunks: &Chunks) -> io::Result<()> {
    loop {
        let mut chunk = Vec::new();
        if source.by_ref().take(CHUNK).read_to_end(&mut chunk)? == 0 {
            return Ok(());
        }
        chunks.blocking_send(Ok(chunk)).map_err(|_| io::ErrorKind::BrokenPipe)?;
    }
}

async fn download(
    app: App,
    (command, formats): (&str, &[(&'static str, &'static str)]),
    which: Which,
    wish: Wish,
) -> Answer<Response> {
    let chosen = formats.iter().find(|format| wish.format.as_ref().is_none_or(|f| f == format.0));
    let &(format, media) = chosen.ok_or_else(|| {
        Refusal::new("there is no such format", suggest("", formats.iter().map(|format| format.0)))
    })?;
    // Only a number is passed on: anything else would be taken for the name of a file.
    let own = app.clone();
    let run = app.lanes.views.run(move |_| Ok(which.open(&own)?.1.summary)).await?;
    let arguments = [vec![command.into(), run.run.to_string()], wish.options()?].concat();
    let job = Job { data: app.handle.data().into(), arguments, format };
    let (sender, mut chunks) = mpsc::channel(2);
    let work = move || {
        if let Err(fault) = job.run(&sender) {
            let _ = sender.blocking_send(Err(fault));
        }
    };
    app.lanes.downloads.begin(work).await?;
    // A failure after the first chunk breaks the connection, so that no file seems whole.
    let first = chunks.recv().await.unwrap_or_else(|| Err(crashed()))?;
    let body = tokio_stream::once(Ok(first)).chain(ReceiverStream::new(chunks));
    let body = Body::from_stream(body.map(|chunk| chunk.map_err(|f| io::Error::other(f.error))));
    let table = wish.table.as_deref().unwrap_or_default();
    let mark = if run.simulated { "simulated" } else { "" };
    let name = crate::server::programmes::slug(&format!(
        "run {} {} {table} {mark}",
        run.run, run.specimen
    ));
    let place = if format == "html" { "inline" } else { "attachment" };
    let headers = [
        (header::CONTENT_TYPE, media.to_owned()),
        (header::CONTENT_DISPOSITION, format!("{place}; filename=\"{name}.{format}\"")),
    ];
    let policy = (format == "html").then_some([(header::CONTENT_SECURITY_POLICY, POLICY)]);
    Ok((headers, policy, body).into_response())
}

/// A run's samples, cycles or events as a file
#[utoipa::path(get, path = "/api/v1/runs/{run}/export", tag = "Runs", params(Which, Wish), responses(
    (status = 200, description = "As `piperig export` writes it", content_type = "text/csv")))]
pub async fn export(
    State(app): State<App>,
    Path(which): Path<Which>,
    Query(wish): Query<Wish>,
) -> Answer<Response> {
    download(app, ("export", &EXPORTS), which, wish).await
}

/// A run's report
#[utoipa::path(get, path = "/api/v1/runs/{run}/report", tag = "Runs", params(Which, Wish), responses(
    (status = 200, description = "As `piperig report` writes it", content_type = "application/pdf")))]
pub async fn report(
    State(app): State<App>,
    Path(which): Path<Which>,
    Query(wish): Query<Wish>,
) -> Answer<Response> {
    download(app, ("report", &REPORTS), which, wish).await
}
