//! Who is asking, and whether they may.

mod attempts;
pub mod login;
mod operators;
mod site;

use std::{
    collections::HashMap,
    net::{IpAddr, SocketAddr},
    path::Path,
    sync::{Mutex, MutexGuard, PoisonError},
    time::{Duration, Instant},
};

use axum::{
    Extension,
    extract::{FromRequestParts, Request, State},
    http::{HeaderMap, StatusCode, header::COOKIE, request::Parts},
    middleware::Next,
    response::Response,
};
pub use operators::{Operators, digest};
pub use site::Origin;

use super::{
    App,
    fault::{self, Answer, Fault},
    listen::Ends,
};
use crate::daemon::Denial;
use operators::Credential;

/// A session ends after this long without a request. An open page keeps it alive, since nobody
/// should have to type a password to stop the rig in the morning.
const IDLE: Duration = Duration::from_secs(12 * 3600);
const MOST_SESSIONS: usize = 256;
const HOW: &str = "on the rig's computer, `piperig operator add NAME` makes a login for the page, \
                   and `piperig operator token NAME` a token to send as `Authorization: Bearer TOKEN`";

#[derive(Clone, Debug)]
pub struct Identity {
    pub name: String,
    pub view_only: bool,
}

#[derive(Clone)]
struct Session {
    name: String,
    /// What it was opened with; none for the link that `demo` prints, which never expires.
    login: Option<Credential>,
    used: Instant,
}

pub struct Gate {
    operators: Operators,
    site: site::Site,
    /// Browsers share cookies between ports, and one computer may serve several rigs.
    cookie: String,
    /// By the digest of their secrets.
    sessions: Mutex<HashMap<String, Session>>,
    attempts: Mutex<attempts::Attempts>,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Gate {
    pub fn new(data: &Path, address: SocketAddr, origins: Vec<Origin>) -> Self {
        Self {
            operators: Operators::new(data),
            site: site::Site::new(address, origins),
            cookie: format!("piperig_{}", address.port()),
            sessions: Mutex::default(),
            attempts: Mutex::default(),
        }
    }

    pub fn has_operators(&self) -> bool {
        !self.operators.all().is_ok_and(|everybody| everybody.is_empty())
    }

    /// A secret that stands for an operator as long as this process lives.
    pub fn invite(&self, name: &str) -> Result<String, Denial> {
        self.open_session(name.into(), None)
    }

    fn open_session(&self, name: String, login: Option<Credential>) -> Result<String, Denial> {
        let (secret, mut sessions) = (operators::secret()?, lock(&self.sessions));
        if sessions.len() >= MOST_SESSIONS {
            let logins = sessions.values().filter(|session| session.login.is_some());
            let oldest = logins.map(|session| session.used).min();
            sessions.retain(|_, session| Some(session.used) != oldest);
        }
        sessions.insert(digest(&secret), Session { name, login, used: Instant::now() });
        Ok(secret)
    }

    fn session(&self, secret: &str) -> Answer<Option<Identity>> {
        let key = digest(secret);
        let Some(Session { name, login, used }) = lock(&self.sessions).get(&key).cloned() else {
            return Ok(None);
        };
        if login.is_some()
            && (used.elapsed() > IDLE
                || self.operators.all()?.remove(&name).and_then(|o| o.login) != login)
        {
            lock(&self.sessions).remove(&key);
            return Ok(None);
        }
        lock(&self.sessions).entry(key).and_modify(|session| session.used = Instant::now());
        Ok(Some(Identity { name, view_only: login.is_some_and(|login| login.view_only) }))
    }

    fn cookie<'a>(&self, headers: &'a HeaderMap) -> Option<&'a str> {
        let lines = headers.get_all(COOKIE).iter().filter_map(|line| line.to_str().ok());
        let mut cookies = lines.flat_map(|line| line.split(';'));
        cookies.find_map(|cookie| cookie.trim().strip_prefix(&self.cookie)?.strip_prefix('='))
    }

    /// A wrong token is refused. A cookie from before a restart is merely nobody's.
    fn identify(&self, headers: &HeaderMap, peer: IpAddr) -> Answer<Option<Identity>> {
        let given = site::header(headers, "authorization").and_then(|text| text.split_once(' '));
        let Some((_, token)) = given.filter(|given| given.0.eq_ignore_ascii_case("bearer")) else {
            return self.cookie(headers).map_or(Ok(None), |secret| self.session(secret));
        };
        if let Some(identity) = self.session(token.trim())? {
            return Ok(Some(identity));
        }
        if let Some((name, token)) = self.operators.by_token(token.trim())? {
            return Ok(Some(Identity { name, view_only: token.view_only }));
        }
        self.attempt(peer, "")?;
        Err(Fault::new(StatusCode::UNAUTHORIZED, "the token is not known", HOW))
    }

    fn attempt(&self, peer: IpAddr, name: &str) -> Answer<()> {
        if lock(&self.attempts).admit(Instant::now(), peer, name) {
            return Ok(());
        }
        let help = "wait a minute; meanwhile `piperig stop` works on the rig's computer";
        Err(Fault::new(StatusCode::TOO_MANY_REQUESTS, "too many attempts have failed", help))
    }

    pub fn may_view(&self, headers: &HeaderMap, peer: IpAddr) -> Answer<()> {
        if self.site.is_local(headers) || self.identify(headers, peer)?.is_some() {
            return Ok(());
        }
        Err(Fault::new(StatusCode::UNAUTHORIZED, "viewing needs a login or a token here", HOW))
    }
}

/// Comes before every route.
pub async fn screen(
    State(app): State<App>,
    Extension(ends): Extension<Ends>,
    request: Request,
    next: Next,
) -> Answer<Response> {
    app.gate.site.check(request.headers(), ends.own, request.uri().path() == "/")?;
    fault::check_length(&request)?;
    Ok(next.run(request).await)
}

/// Comes before every route that shows anything of the rig.
pub async fn viewing(
    State(app): State<App>,
    Extension(ends): Extension<Ends>,
    request: Request,
    next: Next,
) -> Answer<Response> {
    app.gate.may_view(request.headers(), ends.peer)?;
    Ok(next.run(request).await)
}

/// The name of somebody who may command the rig. No command can be sent without one.
pub struct Commander(pub String);

impl FromRequestParts<App> for Commander {
    type Rejection = Fault;

    async fn from_request_parts(parts: &mut Parts, app: &App) -> Answer<Self> {
        let ends = parts.extensions.get::<Ends>().ok_or_else(super::work::crashed)?;
        match app.gate.identify(&parts.headers, ends.peer)? {
            Some(Identity { name, view_only: false }) => Ok(Self(name)),
            Some(Identity { name, .. }) => {
                Err(Fault::new(StatusCode::FORBIDDEN, format!("{name} may only view"), HOW))
            }
            None => {
                Err(Fault::new(StatusCode::UNAUTHORIZED, "a command needs a login or a token", HOW))
            }
        }
    }
}
