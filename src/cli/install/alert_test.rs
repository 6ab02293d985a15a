//! `piperig alert-test`.

use std::thread;

use clap::ValueEnum;
use serde::Serialize;

use crate::{
    alert::{self, Alert, Kind, Route},
    cli::{Common, Failure, print, print_json},
    input::Refusal,
};

#[derive(Serialize)]
struct Outcome {
    recipient: String,
    sent: usize,
    error: Option<String>,
}

pub fn run(kind: Option<Kind>, common: &Common) -> Result<(), Failure> {
    let rig = common.rig()?;
    let routes = Route::all(&rig.alerts);
    if routes.is_empty() && rig.alerts.heartbeat.is_none() {
        let message = format!("{} names nobody to alert", rig.source.name);
        let help = "add `[alerts.email]` or `[[alerts.webhook]]`, as docs/alerts.md shows";
        return Err(Refusal::new(message, help).into());
    }
    let kinds = Kind::value_variants().iter().filter(|each| kind.is_none_or(|kind| kind == **each));
    let alerts: Vec<Alert> = kinds.map(|kind| sample(*kind, &rig.name)).collect();
    let outcomes: Vec<Outcome> = thread::scope(|scope| {
        let tries: Vec<_> =
            routes.iter().map(|route| scope.spawn(|| send(route, &alerts))).collect();
        let beat = alert::beat(&rig.alerts).map(|result| Outcome {
            recipient: "heartbeat".into(),
            sent: result.is_ok().into(),
            error: result.err(),
        });
        let joined = tries.into_iter().map(|each| each.join());
        joined
            .map(|r| r.unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
            .chain(beat)
            .collect()
    });
    if common.json {
        print_json(&outcomes)?;
    } else {
        for Outcome { recipient, sent, error } in &outcomes {
            match error {
                None => print(format_args!("{recipient}: {sent} sent"))?,
                Some(error) => crate::cli::tell(format_args!("error: {recipient}: {error}")),
            }
        }
    }
    if outcomes.iter().any(|outcome| outcome.error.is_some()) {
        Err(Failure::Reported)
    } else {
        Ok(())
    }
}

/// Stops at the first failure, which the rest would only repeat.
fn send(route: &Route, alerts: &[Alert]) -> Outcome {
    let mut sent = 0;
    let error = alerts.iter().try_for_each(|alert| route.deliver(alert).map(|()| sent += 1)).err();
    Outcome { recipient: route.name.clone(), sent, error }
}

fn sample(kind: Kind, rig: &str) -> Alert {
    let occasion = match kind {
        Kind::Finished => "a run ends as planned or is stopped",
        Kind::Fracture => "the specimen breaks",
        Kind::Trip => "a limit or an interlock ends a run",
        Kind::Interrupted => "a run is interrupted",
        Kind::Crack => "a crack seems to be growing",
        Kind::LowDisk => "the disk runs low",
        Kind::LongPause => "a run stays paused under load or heat",
        Kind::Alarm => "any other alarm is raised",
    };
    Alert {
        id: 0,
        kind,
        rig: rig.to_owned(),
        run: None,
        simulated: true,
        utc: format!("{:.3}", jiff::Timestamp::now()),
        subject: format!("{rig}: test of the {} alert", kind.name()),
        body: format!(
            "This is a test, and nothing has happened.\nThe real alert comes when {occasion}."
        ),
        summary: serde_json::Value::Null,
    }
}
