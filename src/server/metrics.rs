//! The status in Prometheus's words.

use std::{io, sync::atomic::AtomicU64};

use axum::{extract::State, http::header::CONTENT_TYPE, response::IntoResponse};
use jiff::Timestamp;
use prometheus_client::{
    encoding::text,
    metrics::{
        counter::ConstCounter,
        family::Family,
        gauge::{ConstGauge, Gauge},
        info::Info,
    },
    registry::Registry,
};

use super::{App, fault::Answer};
use crate::{
    daemon::{Reading, Status},
    engine::{self, Outcome},
};

type Labels = Vec<(&'static str, String)>;

/// What is not known is left out: a missing value is never zero.
struct Sheet(Registry);

impl Sheet {
    fn gauge(&mut self, name: &str, help: &str, value: impl Into<Option<f64>>) {
        if let Some(value) = value.into() {
            self.0.register(name, help, ConstGauge::new(value));
        }
    }

    fn family(&mut self, name: &str, help: &str, all: impl Iterator<Item = (Labels, Option<f64>)>) {
        let family = Family::<Labels, Gauge<f64, AtomicU64>>::default();
        for (labels, value) in all.filter_map(|(labels, value)| Some((labels, value?))) {
            family.get_or_create(&labels).set(value);
        }
        self.0.register(name, help, family);
    }

    /// One series for each choice, with 1 for the one that holds.
    fn choice(&mut self, label: &'static str, help: &str, all: &[&str], holds: Option<&str>) {
        let one = |name: &&str| (vec![(label, (*name).into())], Some(bit(holds == Some(name))));
        self.family(&format!("run_{label}"), help, all.iter().map(one));
    }

    fn daemon(&mut self, status: &Status, viewers: usize) {
        let about = vec![
            ("rig", status.rig.clone()),
            ("version", env!("CARGO_PKG_VERSION").into()),
            ("simulated", status.simulated.to_string()),
        ];
        self.0.register("daemon", "The rig's name and piperig's version", Info::new(about));
        let (link, storage) = (&status.link, &status.storage);
        let age = status.utc.parse().map(|utc| Timestamp::now().duration_since(utc).as_secs_f64());
        self.gauge("status_age_seconds", "Time since the poll loop last reported", age.ok());
        self.gauge("link_up", "Whether the PLC answers", bit(link.connected));
        self.0.register("polls", "Polls of the PLC", ConstCounter::new(link.polls));
        self.0.register(
            "poll_failures",
            "Polls without a sample",
            ConstCounter::new(link.failures),
        );
        self.gauge("alarms", "Alarms that nobody has acknowledged", status.alarms.len() as f64);
        self.gauge("disk_free_bytes", "Room for the record", storage.free_bytes.map(|b| b as f64));
        self.gauge("storage_up", "Whether the record is written", bit(storage.failure.is_none()));
        self.gauge("viewers", "Open live streams", viewers as f64);
    }

    fn run(&mut self, status: &Status) {
        use {
            Outcome::*,
            engine::State::{Finished, Paused, Running},
        };
        let standing = status.run.as_ref().map(|run| &run.standing);
        let states = [Running, Paused, engine::State::Interrupted, Finished].map(|s| s.name());
        let outcomes = [Completed, Fractured, Stopped, Tripped, Interrupted].map(Outcome::name);
        self.choice("state", "The latest run's state", &states, standing.map(|s| s.state.name()));
        let outcome = standing.and_then(|standing| standing.outcome).map(Outcome::name);
        self.choice("outcome", "How the latest run ended", &outcomes, outcome);
        let (Some(run), Some(s)) = (&status.run, standing) else { return };
        self.gauge("run_number", "The run that is going, or else the last", run.run as f64);
        self.gauge("run_cycles", "Its cycles", s.cycles as f64);
        self.gauge("run_valid_cycles", "Its cycles within the tolerance", s.valid_cycles as f64);
        self.gauge("run_samples", "Its stored samples", s.samples as f64);
        self.gauge("run_duration_seconds", "Its length so far", s.duration_s);
        self.gauge("run_paused_seconds", "Its time in pauses", s.paused_s);
        self.gauge("run_lost_seconds", "Its time in gaps and interruptions", s.lost_s);
        let remaining = status.progress.as_ref().and_then(|progress| progress.remaining_s);
        self.gauge("run_remaining_seconds", "Its planned time from now on", remaining);
    }

    fn rig(&mut self, status: &Status) {
        let labels = |r: &Reading| vec![("channel", r.name.clone()), ("unit", r.unit.clone())];
        let channels = || status.channels.iter();
        self.family("channel_value", "A measurement", channels().map(|r| (labels(r), r.value)));
        self.family("channel_setpoint", "A setpoint", channels().map(|r| (labels(r), r.setpoint)));
        for (name, help, bits) in [
            ("flag", "What the rig reports", &status.flags),
            ("output", "What the daemon switches", &status.outputs),
        ] {
            let bits = bits.iter().map(|(own, on)| (vec![(name, own.clone())], on.map(bit)));
            self.family(name, help, bits);
        }
    }
}

fn bit(on: bool) -> f64 {
    f64::from(u8::from(on))
}

/// Metrics for Prometheus
#[utoipa::path(get, path = "/metrics", tag = "Live", responses((status = 200,
    description = "OpenMetrics text", body = String, content_type = "application/openmetrics-text")))]
pub async fn metrics(State(app): State<App>) -> Answer<impl IntoResponse> {
    let (status, mut sheet) = (app.handle.status(), Sheet(Registry::with_prefix("piperig")));
    sheet.daemon(&status, app.viewers.count());
    sheet.run(&status);
    sheet.rig(&status);
    let mut body = String::new();
    text::encode(&mut body, &sheet.0).map_err(io::Error::other)?;
    Ok(([(CONTENT_TYPE, "application/openmetrics-text; version=1.0.0; charset=utf-8")], body))
}
