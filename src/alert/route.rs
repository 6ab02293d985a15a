//! The recipients that a rig file names.

use std::path::PathBuf;

use lettre::message::Mailbox;

use super::{Alert, email::Server, heartbeat, web::Hook};
use crate::rig::alerts::{Alerts, Email, Webhook};

/// The way to one recipient.
#[derive(Clone)]
pub struct Route {
    /// The same after a restart, and free of secrets.
    pub name: String,
    folder: PathBuf,
    way: Way,
}

#[derive(Clone)]
enum Way {
    Email(Box<Email>, Mailbox),
    Webhook(Webhook),
}

impl Route {
    /// Each address is a recipient of its own, since a server that refuses one refuses the mail.
    pub fn all(alerts: &Alerts) -> Vec<Self> {
        let route = |name, way| Self { name, folder: alerts.folder.clone(), way };
        let mut routes: Vec<Self> = Vec::new();
        if let Some(email) = &alerts.email {
            for to in email.to.iter().filter_map(|to| to.trim().parse::<Mailbox>().ok()) {
                let name = to.email.to_string();
                if routes.iter().all(|route| route.name != name) {
                    routes.push(route(name, Way::Email(Box::new(email.value.clone()), to)));
                }
            }
        }
        for (number, hook) in (1..).zip(&alerts.webhook) {
            routes.push(route(format!("webhook {number}"), Way::Webhook(hook.value.clone())));
        }
        routes
    }

    /// One attempt, which may take as long as the server does.
    pub fn deliver(&self, alert: &Alert) -> Result<(), String> {
        match &self.way {
            Way::Email(entry, to) => Server::new(entry, &self.folder)?.send(to, alert),
            Way::Webhook(entry) => Hook::new(entry, &self.folder)?.send(alert),
        }
    }

    fn fault(&self) -> Option<String> {
        match &self.way {
            Way::Email(entry, _) => Server::new(entry, &self.folder).err(),
            Way::Webhook(entry) => Hook::new(entry, &self.folder).err(),
        }
    }
}

pub fn recipients(alerts: &Alerts) -> Vec<String> {
    Route::all(alerts).into_iter().map(|route| route.name).collect()
}

/// What will keep an alert from leaving, as far as can be told without the network.
pub fn check(alerts: &Alerts) -> Vec<String> {
    let warning = |r: Route| Some(format!("alerts cannot reach {}: {}", r.name, r.fault()?));
    let beat = heartbeat::endpoint(alerts).and_then(Result::err);
    let beat = beat.map(|fault| format!("the heartbeat cannot be sent: {fault}"));
    Route::all(alerts).into_iter().filter_map(warning).chain(beat).collect()
}
