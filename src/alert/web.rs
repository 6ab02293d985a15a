//! Webhooks: plain JSON, and the forms of ntfy and Slack.

use std::{path::Path, sync::Arc};

use base64::{Engine, prelude::BASE64_STANDARD};
use serde_json::json;
use ureq::{
    Agent, Body, Error, Proxy,
    http::{HeaderValue, Response, Uri},
    tls::{Certificate, RootCerts, TlsConfig},
};

use super::{Alert, Kind, PATIENCE, files};
use crate::{
    input::At,
    rig::alerts::{Format, Webhook, is_loopback, web_address},
};

/// ntfy turns a longer message into an attachment.
const LONGEST_FOR_NTFY: usize = 4000;

/// A web address, ready to be called. It often holds a key, so errors name only its host.
pub struct Endpoint {
    uri: Uri,
    agent: Agent,
}

impl Endpoint {
    pub fn new(
        folder: &Path,
        url: Option<&At<String>>,
        url_file: Option<&Path>,
        ca_file: Option<&Path>,
    ) -> Result<Self, String> {
        let text = match url_file {
            Some(name) => files::secret(folder, name)?,
            None => url.map(|url| url.value.clone()).unwrap_or_default(),
        };
        let uri = web_address(&text).ok_or_else(|| {
            let place = url_file.unwrap_or(Path::new("`url`")).display();
            format!("{place} holds no web address; write all of it, from https:// on")
        })?;
        let own = files::certificates(folder, ca_file)?;
        let own: Vec<_> = own.iter().map(|der| Certificate::from_der(der).to_owned()).collect();
        #[expect(
            deprecated,
            reason = "ring builds with a C compiler alone, and lettre uses it too"
        )]
        let provider = rustls::crypto::ring::default_provider();
        let tls = TlsConfig::builder()
            .unversioned_rustls_crypto_provider(Arc::new(provider))
            .root_certs(if own.is_empty() { RootCerts::WebPki } else { own.into() });
        let config = Agent::config_builder()
            .tls_config(tls.build())
            .proxy(Proxy::try_from_env().filter(|_| !uri.host().is_some_and(is_loopback)))
            .user_agent(concat!("piperig/", env!("CARGO_PKG_VERSION")))
            .timeout_global(Some(PATIENCE))
            .http_status_as_error(false)
            // A redirected POST loses its body, and would pass for delivered.
            .max_redirects(0);
        Ok(Self { uri, agent: config.build().into() })
    }

    pub fn get(&self) -> Result<(), String> {
        self.judge(self.agent.get(&self.uri).call())
    }

    fn judge(&self, reply: Result<Response<Body>, Error>) -> Result<(), String> {
        let fault = match reply.map(|reply| reply.status()) {
            Ok(status) if status.is_success() => return Ok(()),
            Ok(status) => {
                let help = match status.as_u16() {
                    300..=399 => "give the address that it redirects to",
                    401 | 403 => "check the address and `token_file`",
                    429 | 500.. => "the fault is on its side",
                    _ => "check the address and `format`",
                };
                format!("it answered {status}; {help}")
            }
            Err(Error::Timeout(_)) => "it did not answer in time; check the network".into(),
            Err(Error::Io(error)) if error.to_string().contains("certificate") => {
                format!("{error}; check the address, or name its issuer in `ca_file`")
            }
            Err(Error::Io(error)) => format!("{error}; check the address and the network"),
            // These may quote the address.
            Err(Error::BadUri(_) | Error::Http(_) | Error::Protocol(_)) => {
                "it does not speak HTTP as expected; check the address".into()
            }
            Err(error) => format!("{error}; check the address and the network"),
        };
        Err(format!("{}: {fault}", self.uri.host().unwrap_or_default()))
    }
}

/// A webhook, with the files that its entry names read.
pub struct Hook {
    endpoint: Endpoint,
    authorisation: Option<HeaderValue>,
    format: Format,
}

impl Hook {
    pub fn new(entry: &Webhook, folder: &Path) -> Result<Self, String> {
        let bearer = |name: &Path| {
            HeaderValue::try_from(format!("Bearer {}", files::secret(folder, name)?.trim()))
                .map_err(|_| format!("{} holds no token; keep only the token", name.display()))
        };
        let (url_file, ca_file) = (entry.url_file.as_deref(), entry.ca_file.as_deref());
        Ok(Self {
            endpoint: Endpoint::new(folder, entry.url.as_ref(), url_file, ca_file)?,
            authorisation: entry.token_file.as_deref().map(bearer).transpose()?,
            format: entry.format,
        })
    }

    pub fn send(&self, alert: &Alert) -> Result<(), String> {
        let mut request = self.endpoint.agent.post(&self.endpoint.uri);
        if let Some(value) = &self.authorisation {
            request = request.header("Authorization", value);
        }
        let reply = match self.format {
            Format::Json => request.content_type("application/json").send(json!(alert).to_string()),
            Format::Slack => {
                let text = format!("*{}*\n{}", alert.title(), alert.text());
                let text = text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
                request.content_type("application/json").send(json!({ "text": text }).to_string())
            }
            Format::Ntfy => {
                let text = alert.text();
                request
                    .content_type("text/plain; charset=utf-8")
                    .header("Title", ascii_header(alert.title()))
                    .header("Priority", priority(alert.kind))
                    .header("Tags", alert.kind.name())
                    .send(&text[..text.floor_char_boundary(LONGEST_FOR_NTFY)])
            }
        };
        self.endpoint.judge(reply)
    }
}

/// Only what needs someone at the rig may wake them.
fn priority(kind: Kind) -> &'static str {
    match kind {
        Kind::Finished | Kind::Fracture => "default",
        Kind::Crack | Kind::LowDisk | Kind::Alarm => "high",
        Kind::Trip | Kind::Interrupted | Kind::LongPause => "urgent",
    }
}

/// A header holds only ASCII; RFC 2047 carries `°C` through it.
fn ascii_header(text: String) -> String {
    if text.is_ascii() { text } else { format!("=?UTF-8?B?{}?=", BASE64_STANDARD.encode(text)) }
}
