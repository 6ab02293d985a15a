//! Which names the page goes by. Another site's script must reach it neither directly nor by
//! pointing a name of its own at this computer.

use std::{
    net::{IpAddr, SocketAddr},
    str::FromStr,
};

use axum::http::{HeaderMap, StatusCode, Uri, uri::Authority};

use crate::server::fault::{Answer, Fault};

/// What a browser's address bar shows before the path.
#[derive(Clone, Debug, PartialEq)]
pub struct Origin {
    text: String,
    host: String,
}

impl FromStr for Origin {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let read = || {
            let uri: Uri = text.to_lowercase().parse().ok()?;
            let (scheme, host) = (uri.scheme_str()?, uri.host()?.to_owned());
            let usual = [("http", 80), ("https", 443)].into_iter().find(|s| s.0 == scheme)?.1;
            let port = uri.port_u16().filter(|port| *port != usual);
            let port = port.map(|port| format!(":{port}")).unwrap_or_default();
            (uri.path() == "/").then(|| Self { text: format!("{scheme}://{host}{port}"), host })
        };
        read().ok_or("write it as the browser shows it, without a path: https://rig.example.org")
    }
}

pub struct Site {
    on_loopback: bool,
    origins: Vec<Origin>,
    computer: String,
}

pub fn header<'a>(headers: &'a HeaderMap, name: &str) -> Option<&'a str> {
    // What is not text must match nothing, and must not count as absent.
    headers.get(name).map(|value| value.to_str().unwrap_or("?"))
}

impl Site {
    pub fn new(address: SocketAddr, origins: Vec<Origin>) -> Self {
        let computer = rustix::system::uname().nodename().to_string_lossy().to_lowercase();
        Self { on_loopback: address.ip().is_loopback(), origins, computer }
    }

    /// Whether a request can only have come from this computer. A proxy's requests arrive on
    /// loopback too, so none counts where there is a proxy.
    pub fn is_local(&self, headers: &HeaderMap) -> bool {
        let relayed = ["forwarded", "x-forwarded-for", "x-real-ip"];
        self.on_loopback
            && self.origins.is_empty()
            && !relayed.iter().any(|name| headers.contains_key(*name))
    }

    /// `own` is the address at which the request arrived.
    pub fn check(&self, headers: &HeaderMap, own: IpAddr, is_page: bool) -> Answer<()> {
        let refuse = |what: &str| {
            let help = "open the page at the address in the daemon's log, or name this one with \
                        `piperig serve --origin`; a script sends no Origin, and a token from \
                        `piperig operator token NAME`";
            Err(Fault::new(StatusCode::FORBIDDEN, format!("the request {what}"), help))
        };
        let host = header(headers, "host").unwrap_or_default().to_lowercase();
        if !host.parse().is_ok_and(|host: Authority| self.goes_by(host.host(), own)) {
            return refuse("names a foreign Host");
        }
        let is_own = |origin: &str| {
            origin.strip_prefix("http://") == Some(&host)
                || self.origins.iter().any(|known| known.text == origin)
        };
        if !header(headers, "origin").is_none_or(is_own) {
            return refuse("has a foreign Origin");
        }
        // Other sites may link to the page, but not load its data as a picture or a script.
        let site = header(headers, "sec-fetch-site");
        if !is_page && !matches!(site, None | Some("same-origin" | "none")) {
            return refuse("comes from another site");
        }
        Ok(())
    }

    fn goes_by(&self, host: &str, own: IpAddr) -> bool {
        let address = host.trim_matches(['[', ']']).parse::<IpAddr>();
        let computer = host.strip_suffix(".local").unwrap_or(host) == self.computer;
        host == "localhost"
            || address.is_ok_and(|address| address.is_loopback() || address == own)
            || computer && !self.on_loopback
            || self.origins.iter().any(|origin| origin.host == host)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn off_loopback_nobody_is_local_and_the_computer_goes_by_its_own_address() {
        let site = Site::new("0.0.0.0:8350".parse().unwrap(), Vec::new());
        let own = "192.0.2.7".parse().unwrap();
        assert!(!site.is_local(&HeaderMap::new()));
        assert!(site.goes_by("192.0.2.7", own) && site.goes_by(&site.computer, own));
        assert!(!site.goes_by("192.0.2.8", own) && !site.goes_by("localhost.example.org", own));
    }

    #[test]
    fn an_origin_is_kept_as_a_browser_sends_it() {
        let origin: Origin = "https://Rig.example.org:443/".parse().unwrap();
        assert_eq!(origin.text, "https://rig.example.org");
        assert!("rig.example.org".parse::<Origin>().is_err());
        assert!("https://example.org/rig".parse::<Origin>().is_err());
    }
}
