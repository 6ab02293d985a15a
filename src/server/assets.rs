//! The page's files, built into the binary.

use axum::{
    extract::{Path, State},
    http::{HeaderMap, StatusCode, header::CONTENT_TYPE},
    response::{Html, IntoResponse, Response},
};
use serde::Deserialize;

use super::{
    App,
    fault::{Answer, Query},
    routes::unknown,
};

macro_rules! files {
    ($($name:literal),*) => { &[$(($name, include_str!(concat!("assets/", $name)))),*] };
}

const FILES: &[(&str, &str)] = files!(
    "api.js",
    "banners.js",
    "chart/canvas.js",
    "chart/lane.js",
    "chart/strip.js",
    "chart/xy.js",
    "chart/zoom.js",
    "controls.js",
    "dialog.js",
    "dom.js",
    "feed.js",
    "format.js",
    "forms.css",
    "frame.css",
    "history/downloads.js",
    "history/events.js",
    "history/list.js",
    "history/plotter.js",
    "history/run.js",
    "icon.svg",
    "live.css",
    "live/advice.js",
    "live/cycling.js",
    "live/diagram.js",
    "live/headline.js",
    "live/interlocks.js",
    "live/recorder.js",
    "live/summary.js",
    "live/view.js",
    "main.js",
    "session.js",
    "start/fields.js",
    "start/form.js",
    "start/rehearsal.js",
    "start/saved.js",
    "start/view.js"
);

#[derive(Deserialize)]
pub struct Link {
    token: Option<String>,
}

/// The same for everybody: all that it shows comes through the API.
pub async fn page(
    State(app): State<App>,
    Query(link): Query<Link>,
    headers: HeaderMap,
) -> Answer<Response> {
    match link.token {
        Some(secret) => app.gate.follow_link(&secret, &headers),
        None => Ok(Html(include_str!("assets/index.html")).into_response()),
    }
}

pub async fn asset(Path(name): Path<String>) -> Answer<impl IntoResponse> {
    let found = FILES.iter().find(|file| file.0 == name);
    let (_, text) = found.ok_or_else(|| unknown(StatusCode::NOT_FOUND))?;
    let media = match name.rsplit('.').next() {
        Some("js") => "text/javascript; charset=utf-8",
        Some("css") => "text/css; charset=utf-8",
        _ => "image/svg+xml",
    };
    Ok(([(CONTENT_TYPE, media)], *text))
}
