//! The rig file's `[alerts]`: who is told, and how.

use std::path::PathBuf;

use schemars::JsonSchema;
use serde::Deserialize;

use crate::{
    input::{At, Problem, Source},
    units::Time,
};

#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Alerts {
    pub email: Option<At<Email>>,
    #[serde(default)]
    pub webhook: Vec<At<Webhook>>,
    /// An address to call regularly, so that an outside service notices a dead PC.
    pub heartbeat: Option<At<Heartbeat>>,
}

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Email {
    /// The SMTP server's name.
    pub host: String,
    pub port: Option<u16>,
    #[serde(default)]
    pub tls: Tls,
    /// A PEM file with the lab's own certificate authority.
    pub ca_file: Option<PathBuf>,
    pub username: Option<String>,
    /// A file that holds the password, or the name of a systemd credential.
    pub password_file: Option<PathBuf>,
    pub from: At<String>,
    pub to: Vec<At<String>>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Tls {
    #[default]
    Starttls,
    Implicit,
    None,
}

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Webhook {
    pub url: Option<At<String>>,
    /// A file that holds the URL, or the name of a systemd credential.
    pub url_file: Option<PathBuf>,
    /// A file that holds a bearer token, or the name of a systemd credential.
    pub token_file: Option<PathBuf>,
    #[serde(default)]
    pub format: Format,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Format {
    #[default]
    Json,
    Ntfy,
    Slack,
}

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Heartbeat {
    pub url: Option<At<String>>,
    /// A file that holds the URL, or the name of a systemd credential.
    pub url_file: Option<PathBuf>,
    /// One minute by default.
    pub every: Option<At<Time>>,
}

impl Alerts {
    pub(super) fn check(&self) -> Result<(), Problem> {
        let hooks = self.webhook.iter().map(|h| h.with(h.url.is_some() != h.url_file.is_some()));
        let beat = self.heartbeat.iter().map(|h| h.with(h.url.is_some() != h.url_file.is_some()));
        if let Some(entry) = hooks.chain(beat).find(|has_one| !has_one.value) {
            return Err(entry.problem("this needs one address", "give either `url` or `url_file`"));
        }
        if let Some(every) = self.heartbeat.as_ref().and_then(|beat| beat.every.as_ref()) {
            every.positive("every")?;
        }
        Ok(())
    }

    /// The rig file without its URLs, which often carry a key.
    pub(super) fn redact(&self, source: &Source) -> Source {
        let hooks = self.webhook.iter().map(|hook| &hook.url);
        let mut urls: Vec<_> =
            hooks.chain(self.heartbeat.iter().map(|h| &h.url)).flatten().collect();
        urls.sort_by_key(|url| url.span.start);
        let mut copy = source.clone();
        for url in urls.iter().rev() {
            copy.text.replace_range(url.span.clone(), "\"(not kept)\"");
        }
        copy
    }
}
