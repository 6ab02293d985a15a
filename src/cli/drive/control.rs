//! Talking to the daemon.

use std::{
    io::{self, IsTerminal},
    thread,
    time::Duration,
};

use super::display;
use crate::{
    cli::{Common, Failure, local_time, print, print_json, table, tell},
    daemon::{self, Request, Status},
    store::Summary,
    units::significant,
};

pub fn send(request: Request, operator: Option<&str>, common: &Common) -> Result<(), Failure> {
    let reply = daemon::ask(&common.data(), &request, operator)?;
    reply.warnings.iter().for_each(|warning| tell(format_args!("warning: {warning}")));
    let status = reply.status;
    let finish = status.finish_utc.as_deref().map(local_time).unwrap_or_default();
    match (request, &status.run) {
        // A start answers with its run, as `run` does.
        (Request::Start(_), Some(run)) if common.json => print_json(run),
        _ if common.json => print_json(&status),
        (Request::Start(_), Some(Summary { run, simulated, .. })) => print(format_args!(
            "Run {run}{} has begun, and should end at {finish}. `piperig status --watch` follows it.",
            if *simulated { " (simulated)" } else { "" }
        )),
        (Request::Note(_), Some(run)) => print(format_args!("Noted in run {}.", run.run)),
        (Request::Ack, _) => print("The alarms are acknowledged."),
        _ => print(status.headline()),
    }
}

pub fn status(watch: bool, common: &Common) -> Result<(), Failure> {
    let terminal = io::stdout().is_terminal();
    loop {
        let status = daemon::ask(&common.data(), &Request::Status, None)?.status;
        match (common.json, watch) {
            (true, false) => return print_json(&status),
            (false, false) => return print(describe(&status)),
            (true, true) => print(serde_json::json!(status))?,
            (false, true) if terminal => print(format_args!("\x1b[H\x1b[J{}", describe(&status)))?,
            (false, true) => print(format_args!("{}\n", describe(&status)))?,
        }
        thread::sleep(Duration::from_secs(1));
    }
}

fn describe(status: &Status) -> String {
    let mark = if status.simulated { " (simulated)" } else { "" };
    let mut lines = vec![format!("{}{mark}: {}", status.rig, status.headline())];
    if let Some(run) = &status.run {
        lines.extend(
            status.progress.iter().map(|progress| display::place(status, &run.standing, progress)),
        );
        lines.push(format!("\n{}", display::summary(run)));
    }
    let problems = status.link.problems.iter().chain(&status.storage.failure);
    lines.extend(problems.map(|problem| format!("\nproblem: {problem}")));
    let number = |value: Option<f64>| value.map_or("–".into(), |value| significant(value, 5));
    let readings = status
        .channels
        .iter()
        .map(|r| vec![r.name.clone(), number(r.value), number(r.setpoint), r.unit.clone()]);
    lines.push(format!("\n{}", table(&["channel", "value", "setpoint", "unit"], readings)));
    for (title, bits) in [("Flags set", &status.flags), ("Outputs on", &status.outputs)] {
        let on: Vec<&str> =
            bits.iter().filter(|bit| *bit.1 == Some(true)).map(|bit| bit.0.as_str()).collect();
        lines.extend((!on.is_empty()).then(|| format!("{title}: {}", on.join(", "))));
    }
    if !status.alarms.is_empty() {
        lines.push("\nAlarms, until `piperig ack`:".into());
        lines.extend(
            status
                .alarms
                .iter()
                .map(|a| format!("  {}  {}", local_time(&a.event.utc), a.event.message)),
        );
    }
    lines.join("\n")
}
