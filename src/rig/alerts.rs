//! The rig file's `[alerts]`: who is told, and how.

use std::{
    net::IpAddr,
    path::{Path, PathBuf},
};

use lettre::message::Mailbox;
use schemars::JsonSchema;
use serde::Deserialize;
use ureq::http::Uri;

use crate::{
    input::{At, Problem, Source},
    units::Time,
};

/// What stands for a URL in a run's copy of the rig file.
const NOT_KEPT: &str = "(not kept)";

#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Alerts {
    pub email: Option<At<Email>>,
    #[serde(default)]
    pub webhook: Vec<At<Webhook>>,
    /// An address to call regularly, so that an outside service notices a dead PC.
    pub heartbeat: Option<At<Heartbeat>>,
    /// Where the rig file lies, and relative paths start.
    #[serde(skip)]
    pub folder: PathBuf,
}

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Email {
    /// The SMTP server's name.
    pub host: At<String>,
    /// 587 with `starttls`, 465 with `implicit` and 25 with `none` by default.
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
    /// A PEM file with the lab's own certificate authority.
    pub ca_file: Option<PathBuf>,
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
    /// A PEM file with the lab's own certificate authority.
    pub ca_file: Option<PathBuf>,
    /// One minute by default.
    pub every: Option<At<Time>>,
}

impl Alerts {
    pub(super) fn check(&self) -> Result<(), Problem> {
        self.email.as_ref().map_or(Ok(()), Email::check)?;
        for hook in &self.webhook {
            check_address(&hook.with((&hook.url, &hook.url_file)))?;
        }
        if let Some(beat) = &self.heartbeat {
            check_address(&beat.with((&beat.url, &beat.url_file)))?;
            if let Some(every) = beat.every.as_ref().filter(|e| !(0.1..=86_400.0).contains(&e.0)) {
                return Err(every.problem("`every` must be from 100 ms to a day", "try \"1 min\""));
            }
        }
        Ok(())
    }

    /// These alerts, with their files looked for beside the rig file.
    pub(super) fn beside(&self, source: &Source) -> Self {
        let folder = Path::new(&source.name).parent().map(Path::to_owned).unwrap_or_default();
        Self { folder, ..self.clone() }
    }

    /// The rig file without its URLs, which often carry a key, and without secrets in comments.
    pub(super) fn redact(&self, source: &Source) -> Source {
        let hooks = self.webhook.iter().map(|hook| &hook.url);
        let mut urls: Vec<_> =
            hooks.chain(self.heartbeat.iter().map(|h| &h.url)).flatten().collect();
        urls.sort_by_key(|url| url.span.start);
        let mut text = source.text.clone();
        for url in urls.iter().rev() {
            text.replace_range(url.span.clone(), &format!("\"{NOT_KEPT}\""));
        }
        let in_comment = |line: &str| line.find('#').and_then(|at| Some(at + secret(&line[at..])?));
        Source::new(&source.name, star_out(&text, in_comment))
    }
}

impl Email {
    fn check(entry: &At<Self>) -> Result<(), Problem> {
        let host = &entry.host;
        let in_name = |c: char| c.is_ascii_alphanumeric() || "-._".contains(c);
        if host.parse::<IpAddr>().is_err() && (host.is_empty() || !host.chars().all(in_name)) {
            let help = "write the name alone, as in \"mail.example.org\"; the port goes in `port`";
            return Err(host.problem("this is not the name of a server", help));
        }
        if entry.to.is_empty() {
            return Err(entry.problem("`to` names nobody", "add an address"));
        }
        for address in entry.to.iter().chain([&entry.from]) {
            if address.trim().parse::<Mailbox>().is_err() {
                let help = "write one address in each pair of quotes, as in \"lab@example.org\"";
                return Err(address.problem("this is not an e-mail address", help));
            }
        }
        if entry.username.is_some() != entry.password_file.is_some() {
            let help = "give both `username` and `password_file`, or neither";
            return Err(entry.problem("half of the login is missing", help));
        }
        if entry.username.is_some() && entry.tls == Tls::None && !is_loopback(host) {
            let help = "use tls = \"starttls\" or \"implicit\", or a server that needs no login";
            return Err(entry.problem("the password would cross the network unencrypted", help));
        }
        Ok(())
    }
}

fn check_address(entry: &At<(&Option<At<String>>, &Option<PathBuf>)>) -> Result<(), Problem> {
    match entry.value {
        (Some(url), None) if url.value != NOT_KEPT && web_address(url).is_none() => {
            Err(url.problem("this is not a web address", "write all of it, from https:// on"))
        }
        (None, Some(file)) if file.to_string_lossy().contains("://") => {
            Err(entry.problem("`url_file` takes a file's name", "put the address into that file"))
        }
        (Some(_), None) | (None, Some(_)) => Ok(()),
        _ => Err(entry.problem("this needs one address", "give either `url` or `url_file`")),
    }
}

/// An HTTP or HTTPS address with a host.
pub fn web_address(text: &str) -> Option<Uri> {
    let uri: Uri = text.trim().parse().ok()?;
    (matches!(uri.scheme_str()?, "http" | "https") && !uri.host()?.is_empty()).then_some(uri)
}

pub fn is_loopback(host: &str) -> bool {
    let address = host.trim_matches(['[', ']']).parse::<IpAddr>();
    host.eq_ignore_ascii_case("localhost") || address.is_ok_and(|ip| ip.is_loopback())
}

/// The rig file as a refusal may quote it, in the journal too. Every byte keeps its place.
pub(super) fn masked(source: &Source) -> Source {
    let in_line =
        |line: &str| secret(line).into_iter().chain(line.find("://").map(|at| at + 3)).min();
    Source::new(&source.name, star_out(&source.text, in_line))
}

/// Where the value begins, if the text gives one to a key that sounds like a secret.
fn secret(text: &str) -> Option<usize> {
    text.match_indices('=').map(|(at, _)| at).find_map(|at| {
        let key = text[..at].trim_end().to_lowercase();
        let words = ["url", "password", "passwd", "pass", "token", "secret"];
        let mut last_word = key.rsplit(|c: char| !c.is_alphabetic());
        last_word.next().is_some_and(|word| words.contains(&word)).then_some(at + 1)
    })
}

/// Stars in place of each line's end, from where `start` says.
fn star_out(text: &str, start: impl Fn(&str) -> Option<usize>) -> String {
    let star = |byte: u8| if b" \"\n".contains(&byte) { char::from(byte) } else { '*' };
    let hide = |line: &str| {
        let (shown, hidden) = line.split_at(start(line).unwrap_or(line.len()));
        shown.chars().chain(hidden.bytes().map(star)).collect::<String>()
    };
    text.split_inclusive('\n').map(hide).collect()
}

#[cfg(test)]
mod tests {
    use crate::{
        input::Source,
        rig::{RP5, Rig},
    };

    const EMAIL: &str = "[alerts.email]\nfrom = \"rig@lab.test\"\n";

    fn parse(alerts: &str) -> Result<Rig, String> {
        Rig::parse(&Source::new("rig.toml", format!("{RP5}\n{alerts}"))).map_err(|e| e.0)
    }

    #[test]
    fn a_runs_copy_has_no_secret_and_still_reads() {
        let rig = parse(
            "[[alerts.webhook]]\nurl = 'https://lab.test/s3cret' # was url = \"https://x/s3cret\"\n\
             # password = \"s3cret\"\n[alerts.heartbeat]\nurl = \"https://lab.test/s3cret\"",
        );
        let copy = rig.unwrap().source;
        assert!(!copy.text.contains("s3cret") && copy.text.starts_with(RP5), "{}", copy.text);
        assert_eq!(Rig::parse(&copy).unwrap().alerts.webhook.len(), 1);
    }

    #[test]
    fn mistakes_are_refused_without_quoting_a_secret() {
        let to = "to = [\"a@lab.test\"]\n";
        let login = "username = \"rig\"\npassword_file = \"p\"\n";
        for (alerts, words) in [
            (format!("{EMAIL}password = \"s3cret-ä\""), "did you mean `password_file`"),
            (format!("{EMAIL}{to}host = \"mail:587\""), "goes in `port`"),
            (format!("{EMAIL}host = \"mail\"\nto = []"), "names nobody"),
            (format!("{EMAIL}host = \"mail\"\nto = [\"a@b.c, d@e.f\"]"), "not an e-mail address"),
            (format!("{EMAIL}{to}host = \"mail\"\nusername = \"rig\""), "half of the login"),
            (format!("{EMAIL}{to}{login}host = \"mail\"\ntls = \"none\""), "unencrypted"),
            ("[[alerts.webhook]]\nurl = \"lab.test/s3cret\"".into(), "not a web address"),
            ("[[alerts.webhook]]\nulr = \"https://lab.test/s3cret\"".into(), "unknown key"),
            ("[[alerts.webhook]]\nurl = https://lab.test/s3cret".into(), "in quotes"),
            ("[[alerts.webhook]]\nurl_file = \"https://lab.test/s3cret\"".into(), "a file's name"),
            (
                "[alerts]\nheartbeat = { url = \"http://a/s3cret\", every = \"0 s\" }".into(),
                "a day",
            ),
            ("[[alerts.webhook]]\nformat = \"ntfy\"".into(), "either `url` or `url_file`"),
        ] {
            let refusal = parse(&alerts).unwrap_err();
            assert!(refusal.contains(words) && !refusal.contains("s3cret"), "{refusal}");
        }
    }
}
