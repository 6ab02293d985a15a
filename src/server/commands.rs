//! The commands to the daemon.

use axum::{Json, extract::State};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{
    App,
    access::Commander,
    fault::{Answer, Body},
    programmes::Choice,
};
use crate::{
    daemon::{Request, Status},
    store::Summary,
};

#[derive(Serialize, ToSchema)]
pub struct Started {
    #[serde(flatten)]
    run: Option<Summary>,
    finish_utc: Option<String>,
    warnings: Vec<String>,
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Note {
    text: String,
}

async fn send(app: &App, request: Request, Commander(by): Commander) -> Answer<Json<Status>> {
    let ends = matches!(request, Request::Stop | Request::Abort);
    let (lane, handle) =
        (if ends { &app.lanes.endings } else { &app.lanes.commands }, app.handle.clone());
    lane.run(move |_| Ok(Json(handle.request(request, &by)?.status))).await
}

/// Start a run
///
/// A form is first saved as a programme file. The answer comes once the run has begun.
#[utoipa::path(post, path = "/api/v1/start", tag = "Commands", request_body = Choice,
    responses((status = 200, description = "The run", body = Started)))]
pub async fn start(
    State(app): State<App>,
    Commander(by): Commander,
    Body(choice): Body<Choice>,
) -> Answer<Json<Started>> {
    let (own, handle) = (app.clone(), app.handle.clone());
    let bundle = app.lanes.views.run(move |_| choice.settle(&own)).await?;
    let reply = app.lanes.commands.run(move |_| Ok(handle.request(Request::Start(bundle), &by)?));
    let reply = reply.await?;
    let Status { run, finish_utc, .. } = reply.status;
    Ok(Json(Started { run, finish_utc, warnings: reply.warnings }))
}

/// Freeze the programme's clock and setpoints; the load stays on
#[utoipa::path(post, path = "/api/v1/pause", tag = "Commands",
    responses((status = 200, description = "The status afterwards", body = Status)))]
pub async fn pause(State(app): State<App>, by: Commander) -> Answer<Json<Status>> {
    send(&app, Request::Pause, by).await
}

/// End a pause, or take up an interrupted run
#[utoipa::path(post, path = "/api/v1/resume", tag = "Commands",
    responses((status = 200, description = "The status afterwards", body = Status)))]
pub async fn resume(State(app): State<App>, by: Commander) -> Answer<Json<Status>> {
    send(&app, Request::Resume, by).await
}

/// End the run, and unload along a ramp
#[utoipa::path(post, path = "/api/v1/stop", tag = "Commands",
    responses((status = 200, description = "The status afterwards", body = Status)))]
pub async fn stop(State(app): State<App>, by: Commander) -> Answer<Json<Status>> {
    send(&app, Request::Stop, by).await
}

/// End the run, and go safe at once
#[utoipa::path(post, path = "/api/v1/abort", tag = "Commands",
    responses((status = 200, description = "The status afterwards", body = Status)))]
pub async fn abort(State(app): State<App>, by: Commander) -> Answer<Json<Status>> {
    send(&app, Request::Abort, by).await
}

/// Acknowledge the alarms
#[utoipa::path(post, path = "/api/v1/ack", tag = "Commands",
    responses((status = 200, description = "The status afterwards", body = Status)))]
pub async fn ack(State(app): State<App>, by: Commander) -> Answer<Json<Status>> {
    send(&app, Request::Ack, by).await
}

/// Add a note to the run that is going, or else to the last one
#[utoipa::path(post, path = "/api/v1/note", tag = "Commands", request_body = Note,
    responses((status = 200, description = "The status afterwards", body = Status)))]
pub async fn note(
    State(app): State<App>,
    by: Commander,
    Body(note): Body<Note>,
) -> Answer<Json<Status>> {
    send(&app, Request::Note(note.text), by).await
}
