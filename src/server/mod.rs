//! The HTTP API, the operator's page and the metrics. All of it runs beside the poll loop, and
//! reaches it only through a [`Handle`].

mod access;
mod assets;
mod commands;
mod fault;
mod history;
mod listen;
mod live;
mod metrics;
mod programmes;
mod routes;
mod work;

use std::{
    net::{Ipv4Addr, SocketAddr, TcpListener},
    path::PathBuf,
    sync::Arc,
    thread,
    time::Duration,
};

pub use access::{Operators, Origin};
pub use listen::{address, bind};

use crate::daemon::{Denial, Handle};

/// Long enough for an open page to fetch how the run ended.
const FAREWELL: Duration = Duration::from_secs(2);

#[derive(Clone, Debug, Default)]
pub struct Options {
    /// By default `programmes` in the data folder, which is filled with the examples when new.
    pub programmes: Option<PathBuf>,
    /// Addresses under which a proxy offers the page.
    pub origins: Vec<Origin>,
}

struct Shared {
    handle: Handle,
    gate: access::Gate,
    folder: programmes::Folder,
    lanes: work::Lanes,
    viewers: live::Viewers,
}

type App = Arc<Shared>;

/// A page that is served until the process ends.
pub struct Page {
    app: App,
    address: SocketAddr,
}

impl Page {
    pub fn start(listener: TcpListener, handle: &Handle, options: Options) -> Result<Self, Denial> {
        let address = listener.local_addr()?;
        let app = Arc::new(Shared {
            gate: access::Gate::new(handle.data(), address, options.origins),
            folder: programmes::Folder::new(options.programmes, handle),
            handle: handle.clone(),
            lanes: work::Lanes::default(),
            viewers: live::Viewers::default(),
        });
        listen::spawn(listener, app.clone())?;
        Ok(Self { app, address })
    }

    /// Serves on a free loopback port, and gives a link that is logged in as `operator`.
    pub fn private(handle: &Handle, operator: &str) -> Result<(Self, String), Denial> {
        let listener = bind(Some((Ipv4Addr::LOCALHOST, 0).into()))?;
        let page = Self::start(listener, handle, Options::default())?;
        let link = page.link(operator)?;
        Ok((page, link))
    }

    /// Its address, logged in as `operator`.
    pub fn link(&self, operator: &str) -> Result<String, Denial> {
        Ok(format!("{}?token={}", self.url(), self.app.gate.invite(operator)?))
    }

    pub fn is_watched(&self) -> bool {
        self.app.viewers.count() > 0
    }

    /// Where a browser on this computer finds it.
    pub fn url(&self) -> String {
        match self.address.ip().is_unspecified() {
            true => format!("http://localhost:{}/", self.address.port()),
            false => format!("http://{}/", self.address),
        }
    }

    /// Whether anybody has a login or a token.
    pub fn has_operators(&self) -> bool {
        self.app.gate.has_operators()
    }

    /// Gives those who are watching a moment to see the end.
    pub fn linger(&self) {
        if self.is_watched() {
            thread::sleep(FAREWELL);
        }
    }
}
