//! The rig as it is now.

use std::{sync::Arc, time::Duration};

use axum::{
    Extension, Json,
    extract::State,
    http::HeaderMap,
    response::{IntoResponse, Sse, sse},
};
use indexmap::IndexMap;
use serde::Serialize;
use tokio::{
    sync::Semaphore,
    time::{MissedTickBehavior, interval},
};
use tokio_stream::{StreamExt, wrappers::IntervalStream};
use utoipa::ToSchema;

use super::{
    App,
    fault::{Answer, Fault},
    listen::Ends,
};
use crate::{
    daemon::Status,
    programme::Axis,
    rig::{self, Rig},
    units::Dimension,
};

const EVERY: Duration = Duration::from_millis(200);
/// A stream's login is looked at again after this many messages.
const RECHECK: u64 = 10;
/// Well below the limit on connections, so that there is always one left for a command.
const MOST_VIEWERS: usize = 128;

pub struct Viewers(Arc<Semaphore>);

impl Default for Viewers {
    fn default() -> Self {
        Self(Semaphore::new(MOST_VIEWERS).into())
    }
}

impl Viewers {
    pub fn count(&self) -> usize {
        MOST_VIEWERS - self.0.available_permits()
    }
}

/// What the rig has. Values are in the units of the status.
#[derive(Serialize, ToSchema)]
pub struct Equipment {
    name: String,
    /// Of force, stroke, torque and temperature, those that a programme can set.
    axes: Vec<&'static str>,
    channels: Vec<Channel>,
    mounts: Vec<Mount>,
    flags: Vec<String>,
    outputs: Vec<String>,
}

#[derive(Serialize, ToSchema)]
pub struct Channel {
    name: String,
    unit: &'static str,
    /// The rig file's limit, or else the end of the sensor's range.
    min: Option<f64>,
    max: Option<f64>,
}

#[derive(Serialize, ToSchema)]
pub struct Mount {
    name: String,
    /// The most that it takes.
    force: Option<f64>,
    torque: Option<f64>,
    /// What the flags show while it is fitted.
    flags: IndexMap<String, bool>,
}

/// What the daemon is doing
#[utoipa::path(get, path = "/api/v1/status", tag = "Live",
    responses((status = 200, description = "As `piperig status --json`", body = Status)))]
pub async fn status(State(app): State<App>) -> Json<Arc<Status>> {
    Json(app.handle.status())
}

/// The status, five times a second
///
/// Server-sent events, each with one status as its data. A slow reader misses some.
#[utoipa::path(get, path = "/api/v1/stream", tag = "Live", responses(
    (status = 200, description = "Statuses", body = Status, content_type = "text/event-stream")))]
pub async fn stream(
    State(app): State<App>,
    Extension(ends): Extension<Ends>,
    headers: HeaderMap,
) -> Answer<impl IntoResponse> {
    let seat = app.viewers.0.clone().try_acquire_owned().map_err(|_| Fault::busy("viewers"))?;
    // Each viewer takes the latest status when it has room for one, so nothing queues for it.
    let mut ticks = interval(EVERY);
    ticks.set_missed_tick_behavior(MissedTickBehavior::Skip);
    let mut sent = 0;
    let events = IntervalStream::new(ticks).map_while(move |_| {
        let _taken = &seat;
        sent += 1;
        let allowed = sent % RECHECK != 0 || app.gate.may_view(&headers, ends.peer).is_ok();
        allowed.then(|| sse::Event::default().json_data(app.handle.status()))
    });
    // The header keeps nginx from holding the messages back.
    Ok(([("x-accel-buffering", "no")], Sse::new(events)))
}

/// The rig's channels, mounts, flags and outputs
#[utoipa::path(get, path = "/api/v1/rig", tag = "Live",
    responses((status = 200, description = "The rig", body = Equipment)))]
pub async fn equipment(State(app): State<App>) -> Json<Equipment> {
    let rig: &Rig = app.handle.rig();
    let shown = |value: Option<f64>, of: Dimension| Some(value? / of.display().1);
    let channel = |(index, measured): (usize, &rig::Measurement)| {
        let limit = rig.limits.iter().find(|limit| limit.measurement == index);
        let (low, high) = measured.range.unzip();
        Channel {
            name: measured.name.clone(),
            unit: measured.dimension.display().0,
            min: shown(limit.and_then(|limit| limit.min).or(low), measured.dimension),
            max: shown(limit.and_then(|limit| limit.max).or(high), measured.dimension),
        }
    };
    let flag = |&(index, on): &(usize, bool)| Some((rig.flags.get(index)?.name.clone(), on));
    let mount = |mount: &rig::Mount| Mount {
        name: mount.name.clone(),
        force: shown(mount.force, Dimension::Force),
        torque: shown(mount.torque, Dimension::Torque),
        flags: mount.flags.iter().filter_map(flag).collect(),
    };
    let names = |bits: &[rig::Bit]| bits.iter().map(|bit| bit.name.clone()).collect();
    Json(Equipment {
        name: rig.name.clone(),
        axes: Axis::ALL.into_iter().filter(|axis| axis.is_driven(rig)).map(Axis::name).collect(),
        channels: rig.measurements.iter().enumerate().map(channel).collect(),
        mounts: rig.mounts.iter().map(mount).collect(),
        flags: names(&rig.flags),
        outputs: names(&rig.outputs),
    })
}
