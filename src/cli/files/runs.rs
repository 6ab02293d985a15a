//! Listing, copying and deleting stored runs.

use std::{io, path::Path};

use crate::{
    cli::{Common, Failure, clock, local_time, print, print_json, table, tell},
    daemon,
    input::Refusal,
    store::{DATABASE, Reader},
    units::{Time, bytes},
};

pub fn list(common: &Common) -> Result<(), Failure> {
    let data = common.data();
    let runs = Reader::open(&data)?.runs()?;
    if common.json {
        return print_json(&runs);
    }
    if runs.is_empty() {
        return print(format_args!(
            "There are no runs in {}; --data names another folder.",
            data.display()
        ));
    }
    let rows = runs.iter().map(|run| {
        let mark = if run.simulated { " (simulated)" } else { "" };
        vec![
            run.run.to_string(),
            local_time(&run.started_utc),
            run.specimen.clone(),
            run.standing.verdict(),
            Time(run.standing.duration_s).to_string(),
            run.standing.cycles.to_string(),
            format!("{}{mark}", run.programme),
        ]
    });
    print(table(
        &["run", "started", "specimen", "outcome", "duration", "cycles", "programme"],
        rows,
    ))
}

pub fn events(run: &str, common: &Common) -> Result<(), Failure> {
    let reader = Reader::open(&common.data())?;
    let run = reader.find(run)?.summary;
    let events = reader.events(run.run)?;
    if common.json {
        return print_json(&events);
    }
    let rows = events.into_iter().map(|event| {
        let by = event.operator.map(|name| format!(" [{name}]")).unwrap_or_default();
        vec![
            clock(event.time_s),
            local_time(&event.utc),
            event.kind,
            event.cause.unwrap_or_default(),
            event.message + &by,
        ]
    });
    let mark = if run.simulated { " (simulated)" } else { "" };
    print(format_args!(
        "Run {}{mark}\n{}",
        run.run,
        table(&["time", "when", "kind", "cause", ""], rows)
    ))
}

pub fn backup(file: &Path, common: &Common) -> Result<(), Failure> {
    let (data, name) = (common.data(), file.display());
    if !data.join(DATABASE).exists() {
        let message = format!("there is no database in {}", data.display());
        return Err(Refusal::new(message, "name its folder with --data").into());
    }
    if file.exists() {
        return Err(Refusal::new(format!("{name} exists already"), "name a new file").into());
    }
    let failed = |error| Failure::new(format!("cannot write {name}: {error}"), "check its folder");
    // Under its own name only once it is whole.
    let draft = tempfile::tempdir_in(std::path::absolute(file)?.parent().unwrap_or(file))
        .map_err(failed)?;
    Reader::open(&data)?.backup(&draft.path().join(DATABASE))?;
    std::fs::rename(draft.path().join(DATABASE), file).map_err(failed)?;
    let size = file.metadata()?.len();
    match common.json {
        true => print_json(&serde_json::json!({ "file": file, "bytes": size })),
        false => print(format_args!("Wrote {name}, {}.", bytes(size))),
    }
}

pub fn delete(
    run: &str,
    yes: bool,
    operator: Option<&str>,
    common: &Common,
) -> Result<(), Failure> {
    let data = common.data();
    let run = Reader::open(&data)?.find(run)?.summary;
    if run.standing.state.is_live() {
        return Err(Refusal::new(format!("run {} is still going", run.run), "stop it first").into());
    }
    if !yes {
        let (when, samples) = (local_time(&run.started_utc), run.standing.samples);
        tell(format_args!(
            "Run {}: {}, specimen {}, {when}, {samples} samples.",
            run.run, run.programme, run.specimen
        ));
        tell("Delete it for good? [y/N]");
        let mut answer = String::new();
        io::stdin().read_line(&mut answer)?;
        if !matches!(answer.trim().to_lowercase().as_str(), "y" | "yes") {
            return Err(Refusal::new("nothing was deleted", "answer `y`, or give --yes").into());
        }
    }
    daemon::delete(&data, run.run, operator)?;
    match common.json {
        true => print_json(&serde_json::json!({ "deleted": run.run })),
        false => print(format_args!("Run {} is deleted.", run.run)),
    }
}
