//! E-mail over SMTP.

use std::path::Path;

use lettre::{
    Message,
    message::{
        Mailbox,
        header::{ContentType, HeaderName, HeaderValue},
    },
    transport::smtp::{
        self,
        authentication::{Credentials, DEFAULT_MECHANISMS},
        client::{Certificate, SmtpConnection, TlsParameters},
        extension::ClientId,
        response::Category,
    },
};
use rustls::pki_types::CertificateDer;

use super::{Alert, PATIENCE, files};
use crate::rig::alerts::{Email, Tls};

/// A mail server, with the files that its entry names read.
pub struct Server<'a> {
    entry: &'a Email,
    trusted: Vec<CertificateDer<'static>>,
    login: Option<Credentials>,
}

impl<'a> Server<'a> {
    pub fn new(entry: &'a Email, folder: &Path) -> Result<Self, String> {
        let password = entry.password_file.as_ref().map(|name| files::secret(folder, name));
        let login = entry.username.clone().zip(password.transpose()?).map(Credentials::from);
        Ok(Self { entry, trusted: files::certificates(folder, entry.ca_file.as_deref())?, login })
    }

    pub fn send(&self, to: &Mailbox, alert: &Alert) -> Result<(), String> {
        let message =
            self.message(to, alert).map_err(|e| format!("cannot write the e-mail: {e}"))?;
        let mut connection = self.connect()?;
        if let Some(login) = &self.login {
            connection.auth(DEFAULT_MECHANISMS, login).map_err(|error| match error.status() {
                // The server's own words could repeat what it was sent.
                Some(code) => format!(
                    "{} refused the login ({code}); check `username` and `password_file`",
                    *self.entry.host
                ),
                None => self.explain(&error),
            })?;
        }
        connection.send(message.envelope(), &message.formatted()).map_err(|e| self.explain(&e))?;
        // The mail is accepted: a clumsy goodbye must not have it sent again.
        let _ = connection.quit();
        Ok(())
    }

    fn message(&self, to: &Mailbox, alert: &Alert) -> Result<Message, Box<dyn std::error::Error>> {
        let from: Mailbox = self.entry.from.trim().parse()?;
        let moment: String = alert.utc.chars().filter(char::is_ascii_digit).collect();
        let id = format!("<{moment}.{}.{}@{}>", alert.id, alert.kind.name(), from.email.domain());
        let automatic = HeaderName::new_from_ascii_str("Auto-Submitted");
        Ok(Message::builder()
            .message_id(Some(id))
            .from(from)
            .to(to.clone())
            .subject(alert.title())
            .raw_header(HeaderValue::new(automatic, "auto-generated".into()))
            .header(ContentType::TEXT_PLAIN)
            .body(alert.text())?)
    }

    fn connect(&self) -> Result<SmtpConnection, String> {
        let error = match self.open(true) {
            Ok(connection) => return Ok(connection),
            Err(error) => error,
        };
        // A self-signed certificate often fails the usual checks. The very one in `ca_file` is
        // trusted all the same; nothing secret is sent before it has been compared.
        if is_about_certificate(&error)
            && !self.trusted.is_empty()
            && let Ok(connection) = self.open(false)
            && let Ok(shown) = connection.peer_certificate()
            && self.trusted.iter().any(|known| **known == *shown)
        {
            return Ok(connection);
        }
        Err(self.explain(&error))
    }

    fn open(&self, verify: bool) -> Result<SmtpConnection, smtp::Error> {
        let (host, hello) = (self.entry.host.as_str(), ClientId::default());
        let mut tls = TlsParameters::builder(host.to_owned())
            .dangerous_accept_invalid_certs(!verify)
            .dangerous_accept_invalid_hostnames(!verify);
        for certificate in &self.trusted {
            tls = tls.add_root_certificate(Certificate::from_der(certificate.to_vec())?);
        }
        let tls = tls.build()?;
        let at_once = (self.entry.tls == Tls::Implicit).then_some(&tls);
        let mut connection =
            SmtpConnection::connect((host, self.port()), Some(PATIENCE), &hello, at_once, None)?;
        if self.entry.tls == Tls::Starttls {
            connection.starttls(&tls, &hello)?;
        }
        Ok(connection)
    }

    fn port(&self) -> u16 {
        self.entry.port.unwrap_or(match self.entry.tls {
            Tls::Starttls => smtp::SUBMISSION_PORT,
            Tls::Implicit => smtp::SUBMISSIONS_PORT,
            Tls::None => smtp::SMTP_PORT,
        })
    }

    fn explain(&self, error: &smtp::Error) -> String {
        let help = match error.status() {
            Some(code) if code.category == Category::Unspecified3 => "check `tls` and the login",
            Some(_) if error.is_transient() => "the server asks for a later try",
            Some(_) => "check `from` and `to`",
            None if is_about_certificate(error) => "check `host`, or name its issuer in `ca_file`",
            None => "check `host`, `port` and `tls`",
        };
        let cause = std::error::Error::source(error).map_or(error.to_string(), |e| e.to_string());
        let code = error.status().map(|code| format!("{code} ")).unwrap_or_default();
        format!("{}:{}: {code}{}; {help}", *self.entry.host, self.port(), cause.trim())
    }
}

/// lettre passes rustls' error on only as text inside a network error.
fn is_about_certificate(error: &smtp::Error) -> bool {
    error.to_string().contains("peer certificate")
}
