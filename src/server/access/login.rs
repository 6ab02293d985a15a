//! Logging in and out of the page.

use axum::{
    Extension, Json,
    extract::State,
    http::{HeaderMap, HeaderName, StatusCode, header::SET_COOKIE},
    response::{IntoResponse, Redirect, Response},
};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{Gate, HOW, Identity, digest, lock, site::header};
use crate::server::{
    App,
    fault::{Answer, Body, Fault},
    listen::Ends,
};

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Login {
    name: String,
    password: String,
}

/// What the caller may do.
#[derive(Serialize, ToSchema)]
pub struct Rights {
    /// Null without a login or a token.
    operator: Option<String>,
    view: bool,
    command: bool,
    /// False until the first login or token has been made.
    operators_exist: bool,
    /// The daemon's.
    version: &'static str,
}

type WithCookie<T> = ([(HeaderName, String); 1], T);

impl Gate {
    fn rights(&self, identity: Option<Identity>, headers: &HeaderMap) -> Json<Rights> {
        Json(Rights {
            view: identity.is_some() || self.site.is_local(headers),
            command: identity.as_ref().is_some_and(|identity| !identity.view_only),
            operator: identity.map(|identity| identity.name),
            operators_exist: self.has_operators(),
            version: env!("CARGO_PKG_VERSION"),
        })
    }

    /// An empty secret takes the cookie away.
    fn with_cookie<T>(&self, secret: &str, headers: &HeaderMap, answer: T) -> WithCookie<T> {
        let tls = header(headers, "origin").is_some_and(|origin| origin.starts_with("https:"));
        let secure = if tls { "; Secure" } else { "" };
        let end = if secret.is_empty() { "; Max-Age=0" } else { "" };
        let name = &self.cookie;
        let cookie = format!("{name}={secret}; Path=/; HttpOnly; SameSite=Strict{secure}{end}");
        ([(SET_COOKIE, cookie)], answer)
    }

    /// Turns the secret in a link into a cookie, and takes it out of the address bar.
    pub fn follow_link(&self, secret: &str, headers: &HeaderMap) -> Answer<Response> {
        let home = Redirect::to("/");
        Ok(match self.session(secret)? {
            Some(_) => self.with_cookie(secret, headers, home).into_response(),
            None => home.into_response(),
        })
    }
}

/// Who the caller is, and what they may do
#[utoipa::path(get, path = "/api/v1/session", tag = "Access", security(()),
    responses((status = 200, description = "The caller's rights", body = Rights)))]
pub async fn session(
    State(app): State<App>,
    Extension(ends): Extension<Ends>,
    headers: HeaderMap,
) -> Answer<Json<Rights>> {
    Ok(app.gate.rights(app.gate.identify(&headers, ends.peer)?, &headers))
}

/// Log in, for a cookie
#[utoipa::path(post, path = "/api/v1/login", tag = "Access", security(()), request_body = Login,
    responses((status = 200, description = "Logged in", body = Rights)))]
pub async fn login(
    State(app): State<App>,
    Extension(Ends { peer, .. }): Extension<Ends>,
    headers: HeaderMap,
    Body(Login { name, password }): Body<Login>,
) -> Answer<WithCookie<Json<Rights>>> {
    let (gate, key) = (&app.gate, digest(&name.trim().to_lowercase()));
    gate.attempt(peer, &key)?;
    let operators = gate.operators.clone();
    let found = app.lanes.logins.run(move |_| Ok(operators.by_password(&name, &password)?)).await?;
    let Some((name, login)) = found else {
        // The name stays out of the log, since people type their passwords there.
        tracing::warn!("a login from {peer} failed");
        return Err(Fault::new(StatusCode::UNAUTHORIZED, "the name or the password is wrong", HOW));
    };
    lock(&gate.attempts).forgive(peer, &key);
    tracing::info!("{name} logged in from {peer}");
    let identity = Identity { name: name.clone(), view_only: login.view_only };
    let secret = gate.open_session(name, Some(login))?;
    Ok(gate.with_cookie(&secret, &headers, gate.rights(Some(identity), &headers)))
}

/// End the cookie's session
#[utoipa::path(post, path = "/api/v1/logout", tag = "Access", security(()),
    responses((status = 200, description = "Logged out", body = Rights)))]
pub async fn logout(State(app): State<App>, headers: HeaderMap) -> WithCookie<Json<Rights>> {
    let gate = &app.gate;
    let key = gate.cookie(&headers).map(digest);
    // A link is the only way into a demo, and so has to work again.
    lock(&gate.sessions).retain(|own, s| s.login.is_none() || Some(own) != key.as_ref());
    gate.with_cookie("", &headers, gate.rights(None, &headers))
}
