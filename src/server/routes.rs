//! Every route, and its description.

use axum::{
    Json, Router,
    http::{HeaderValue, StatusCode},
    middleware::{from_fn_with_state, map_response},
    response::Response,
    routing::{get, post},
};
use utoipa::{
    Modify, OpenApi,
    openapi::{
        self, Content, Ref, ResponseBuilder,
        security::{Http, HttpAuthScheme, SecurityScheme},
    },
};

use super::{
    App,
    access::{self, login},
    assets, commands,
    fault::Fault,
    history::{self, downloads, plot, series},
    live, metrics, programmes,
};

/// No script but the page's own runs, nothing is loaded from elsewhere, and no site may frame it.
const POLICY: &str =
    "default-src 'self'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'";

#[derive(OpenApi)]
#[openapi(
    info(title = "piperig", description = "Commands need a token or a login. Viewing needs one \
        unless the daemon listens on loopback alone."),
    paths(
        live::status, live::stream, live::equipment, metrics::metrics,
        commands::start, commands::pause, commands::resume, commands::stop, commands::abort,
        commands::ack, commands::note,
        programmes::list, programmes::save, programmes::check,
        history::runs, history::run, history::events, series::series, plot::plot,
        downloads::export, downloads::report,
        login::session, login::login, login::logout, description,
    ),
    components(schemas(Fault)),
    security(("token" = [])),
    modifiers(&Everywhere),
)]
struct Api;

/// Adds what all routes have in common.
struct Everywhere;

impl Modify for Everywhere {
    fn modify(&self, api: &mut openapi::OpenApi) {
        let token = SecurityScheme::Http(Http::new(HttpAuthScheme::Bearer));
        api.components.get_or_insert_default().add_security_scheme("token", token);
        let fault = ResponseBuilder::new()
            .description("Refused or failed")
            .content("application/json", Content::new(Some(Ref::from_schema_name("Fault"))))
            .build();
        let paths = api.paths.paths.values_mut();
        for operation in paths.flat_map(|path| path.get.iter_mut().chain(&mut path.post)) {
            operation.responses.responses.insert("default".into(), fault.clone().into());
        }
    }
}

pub fn router(app: &App) -> Router {
    let viewing = Router::new()
        .route("/metrics", get(metrics::metrics))
        .route("/api/v1/status", get(live::status))
        .route("/api/v1/stream", get(live::stream))
        .route("/api/v1/rig", get(live::equipment))
        .route("/api/v1/programmes", get(programmes::list))
        .route("/api/v1/runs", get(history::runs))
        .route("/api/v1/runs/{run}", get(history::run))
        .route("/api/v1/runs/{run}/events", get(history::events))
        .route("/api/v1/runs/{run}/series", get(series::series))
        .route("/api/v1/runs/{run}/plot", get(plot::plot))
        .route("/api/v1/runs/{run}/export", get(downloads::export))
        .route("/api/v1/runs/{run}/report", get(downloads::report))
        .route_layer(from_fn_with_state(app.clone(), access::viewing));
    // Each of these takes an `access::Commander`.
    let commanding = Router::new()
        .route("/api/v1/start", post(commands::start))
        .route("/api/v1/pause", post(commands::pause))
        .route("/api/v1/resume", post(commands::resume))
        .route("/api/v1/stop", post(commands::stop))
        .route("/api/v1/abort", post(commands::abort))
        .route("/api/v1/ack", post(commands::ack))
        .route("/api/v1/note", post(commands::note))
        .route("/api/v1/check", post(programmes::check))
        .route("/api/v1/programmes", post(programmes::save));
    Router::new()
        .route("/", get(assets::page))
        .route("/assets/{*name}", get(assets::asset))
        .route("/api/v1/openapi.json", get(description))
        .route("/api/v1/session", get(login::session))
        .route("/api/v1/login", post(login::login))
        .route("/api/v1/logout", post(login::logout))
        .merge(viewing)
        .merge(commanding)
        .fallback(async || unknown(StatusCode::NOT_FOUND))
        .method_not_allowed_fallback(async || unknown(StatusCode::METHOD_NOT_ALLOWED))
        .layer(from_fn_with_state(app.clone(), access::screen))
        .layer(map_response(harden))
        .with_state(app.clone())
}

pub fn unknown(status: StatusCode) -> Fault {
    let help = "the page is at /, and /api/v1/openapi.json lists the routes; commands are POSTs";
    Fault::new(status, "there is no such route", help)
}

async fn harden(mut response: Response) -> Response {
    for (name, value) in [
        ("content-security-policy", POLICY),
        ("x-content-type-options", "nosniff"),
        ("referrer-policy", "same-origin"),
        ("cache-control", "no-store"),
    ] {
        response.headers_mut().entry(name).or_insert(HeaderValue::from_static(value));
    }
    response
}

/// This description
#[utoipa::path(get, path = "/api/v1/openapi.json", tag = "Access", security(()),
    responses((status = 200, description = "OpenAPI 3.1", body = Object)))]
async fn description() -> Json<openapi::OpenApi> {
    Json(Api::openapi())
}
