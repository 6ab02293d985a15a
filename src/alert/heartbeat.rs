//! The call that tells an outside service that the poll loop still turns.

use std::{
    sync::{
        Weak,
        atomic::{AtomicBool, Ordering},
    },
    thread,
    time::Duration,
};

use super::web::Endpoint;
use crate::rig::alerts::Alerts;

const EVERY: Duration = Duration::from_secs(60);
const GLANCE: Duration = Duration::from_millis(100);

pub(super) fn endpoint(alerts: &Alerts) -> Option<Result<Endpoint, String>> {
    let entry = alerts.heartbeat.as_ref()?;
    let (url_file, ca_file) = (entry.url_file.as_deref(), entry.ca_file.as_deref());
    Some(Endpoint::new(&alerts.folder, entry.url.as_ref(), url_file, ca_file))
}

/// Calls the heartbeat's address once, if there is one.
pub fn beat(alerts: &Alerts) -> Option<Result<(), String>> {
    Some(endpoint(alerts)?.and_then(|endpoint| endpoint.get()))
}

/// Beats for as long as the flag exists, and each time only after it has been raised afresh.
pub(super) fn keep(alerts: &Alerts, alive: &Weak<AtomicBool>) {
    let every = alerts.heartbeat.as_ref().and_then(|entry| entry.every.as_ref());
    let every = every.and_then(|every| Duration::try_from_secs_f64(every.0).ok()).unwrap_or(EVERY);
    let lower = || alive.upgrade().map(|flag| flag.swap(false, Ordering::Relaxed));
    let mut failing = false;
    while let Some(raised) = lower() {
        if raised {
            let fault = beat(alerts).and_then(Result::err);
            match &fault {
                Some(fault) if !failing => tracing::warn!("the heartbeat failed: {fault}"),
                None if failing => tracing::info!("the heartbeat gets through again"),
                _ => {}
            }
            failing = fault.is_some();
            thread::sleep(every.saturating_sub(GLANCE));
            // A sign of life from early in that wait is stale by now.
            lower();
        }
        thread::sleep(GLANCE);
    }
}
