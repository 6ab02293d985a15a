//! The thread that words alerts, queues them in the database, and hands them to the courier.

use std::{
    sync::{Arc, mpsc},
    thread::{self, JoinHandle},
    time::Duration,
};

use super::{Denial, Handle};
use crate::{
    alert::{self, Alert, Courier, Kind},
    engine::{Event, Outcome},
    store::{Entry, Reader, Summary},
};

const URGENT_PATIENCE: Duration = Duration::from_secs(10);

/// An event that people are to be told of, and its run.
pub struct Tidings(pub Kind, pub Event, pub Option<Summary>);

/// The poll loop's end of it. It never waits: with a thousand unsent, the next is left out.
pub struct Outlet {
    tidings: mpsc::SyncSender<Option<Tidings>>,
    pub courier: Arc<Courier>,
}

pub struct Herald {
    outlet: Outlet,
    thread: JoinHandle<()>,
}

impl Outlet {
    pub fn tell(&self, tidings: Tidings) {
        let _ = self.tidings.try_send(Some(tidings));
    }
}

/// The alert that an event calls for. A trip is told of once, when its run has ended.
pub fn kind(event: &Event, run: Option<&Summary>) -> Option<Kind> {
    let (outcome, cause) =
        run.map_or((None, None), |r| (r.standing.outcome, r.standing.cause.as_deref()));
    let recorded = run.is_some_and(|run| run.origin == crate::store::Origin::Recorded);
    match (event.kind.as_str(), event.cause.as_deref()) {
        ("fracture", _) if recorded => Some(Kind::Fracture),
        ("finished", _) if outcome == Some(Outcome::Fractured) && !recorded => Some(Kind::Fracture),
        ("finished", _) if outcome == Some(Outcome::Tripped) || cause == Some("limit") => {
            Some(Kind::Trip)
        }
        ("finished", _) => Some(Kind::Finished),
        ("interrupted", _) => Some(Kind::Interrupted),
        ("alarm", Some("crack")) => Some(Kind::Crack),
        ("alarm", Some("low-disk")) => Some(Kind::LowDisk),
        ("alarm", Some("long-pause")) => Some(Kind::LongPause),
        ("alarm", own) if own != cause || own.is_none() => Some(Kind::Alarm),
        ("paused", Some("wait")) => Some(Kind::Alarm),
        _ => None,
    }
}

impl Herald {
    /// Also sends what an earlier process left undelivered.
    pub fn start(handle: &Handle, reader: &Reader) -> Result<Self, Denial> {
        let (alerts, writer) = (&handle.rig().alerts, handle.writer().clone());
        let courier = Arc::new(Courier::start(alerts, move |delivery| {
            writer.push([Entry::Delivery(Box::new((
                delivery.id,
                delivery.recipient,
                delivery.result.err(),
            )))]);
        }));
        let (recipients, (first, waiting)) = (alert::recipients(alerts), reader.outbox()?);
        for (recipient, json) in
            waiting.iter().filter(|(recipient, _)| recipients.contains(recipient))
        {
            serde_json::from_str(json).into_iter().for_each(|alert| courier.send(recipient, alert));
        }
        let (tidings, inbox) = mpsc::sync_channel(1000);
        let (handle, own) = (handle.clone(), courier.clone());
        let work = move || {
            let wanted =
                inbox.iter().map_while(|tidings| tidings).filter(|_| !recipients.is_empty());
            for (tidings, id) in wanted.zip(first..) {
                let queue = |alert: &Alert| {
                    let json = serde_json::to_string(alert).unwrap_or_default();
                    let entry =
                        |to: &String| Entry::Alert(Box::new((id, to.clone(), json.clone())));
                    handle.writer().push(recipients.iter().map(entry));
                };
                let (mut alert, ended) = word(&handle, id, tidings);
                // Before the results, so that a power cut meanwhile loses only those.
                queue(&alert);
                if let Some(results) = ended.and_then(|run| results(&handle, run, alert.kind)) {
                    alert.body += &results;
                    queue(&alert);
                }
                recipients.iter().for_each(|recipient| own.send(recipient, alert.clone()));
            }
        };
        let thread = thread::Builder::new().name("alerts".into()).spawn(work)?;
        Ok(Self { outlet: Outlet { tidings, courier }, thread })
    }

    pub fn outlet(&self) -> Outlet {
        Outlet { tidings: self.outlet.tidings.clone(), courier: self.outlet.courier.clone() }
    }

    pub fn close(self, patience: Duration) {
        if self.outlet.tidings.send(None).is_ok() {
            let _ = self.thread.join();
        }
        self.outlet.courier.drain(patience);
    }
}

/// The news goes out without them if the disk has failed, or a run of weeks takes too long.
fn results(handle: &Handle, run: i64, kind: Kind) -> Option<String> {
    handle.writer().flush(Duration::from_secs(2)).then_some(())?;
    let (data, (done, summary)) = (handle.data().to_owned(), mpsc::channel());
    let evaluate = move || done.send(crate::report::summary(&data, run).ok());
    thread::Builder::new().name("summary".into()).spawn(evaluate).ok()?;
    match kind {
        Kind::Trip | Kind::Interrupted => summary.recv_timeout(URGENT_PATIENCE).ok()?,
        _ => summary.recv_timeout(3 * URGENT_PATIENCE).ok()?,
    }
}

/// The alert, and the run whose results belong in it.
fn word(handle: &Handle, id: i64, Tidings(kind, event, run): Tidings) -> (Alert, Option<i64>) {
    let rig = handle.rig().name.clone();
    let simulated = run.as_ref().is_some_and(|run| run.simulated);
    let ended = run.as_ref().filter(|run| !run.standing.state.is_live());
    let ended = ended.filter(|_| event.kind != "alarm");
    let what = match (ended, &event.cause) {
        (Some(run), _) => run.standing.verdict(),
        (None, _) if event.kind == "paused" => "waiting for the operator".into(),
        (None, Some(cause)) => format!("{} ({cause})", event.kind),
        (None, None) => event.kind.clone(),
    };
    let about =
        run.as_ref().map(|run| format!(" run {}, {}:", run.run, run.specimen).replace(", :", ":"));
    let mark = if simulated { " (simulated)" } else { "" };
    let ended = ended.map(|run| run.run);
    let alert = Alert {
        id,
        kind,
        subject: format!("{rig}{mark}:{} {what}", about.unwrap_or_default()),
        body: format!("{}\n\n", event.message),
        run: run.as_ref().map(|run| run.run),
        summary: serde_json::json!(
            run.map(|run| Summary { standing: run.standing.clone().shown(), ..run })
        ),
        utc: event.utc,
        rig,
        simulated,
    };
    (alert, ended)
}
