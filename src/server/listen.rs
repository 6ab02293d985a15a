//! The port, and the thread that answers on it.

use std::{
    cell::LazyCell,
    io,
    net::{IpAddr, Ipv4Addr, SocketAddr, TcpListener},
    sync::Arc,
    thread,
    time::Duration,
};

use axum::Router;
use hyper::{
    server::conn::http1,
    service::{Service, service_fn},
};
use hyper_util::{
    rt::{TokioIo, TokioTimer},
    service::TowerToHyperService,
};
use tokio::{net::TcpStream, sync::Semaphore};

use super::{App, routes};
use crate::daemon::Denial;

const DEFAULT_PORT: u16 = 8350;
/// Further daemons on one computer take the next ports, so that bookmarks have a chance.
const NEXT_PORTS: u16 = 10;
/// Half the usual limit on open files: the database and the serial port must never go short.
const MOST_CONNECTIONS: usize = 512;
/// A client that sends no request, or takes no data, for this long is dropped.
const PATIENCE: Duration = Duration::from_secs(30);
const BUFFER: usize = 32 << 10;

/// The two ends of a request's connection.
#[derive(Clone, Copy, Debug)]
pub(super) struct Ends {
    pub peer: IpAddr,
    pub own: IpAddr,
}

/// Reads what `--listen` is given. A port alone is on loopback.
pub fn address(text: &str) -> Result<SocketAddr, String> {
    let port = text.strip_prefix("localhost:").or(text.strip_prefix(':')).unwrap_or(text);
    (text.parse().ok())
        .or_else(|| Some((Ipv4Addr::LOCALHOST, port.parse().ok()?).into()))
        .or_else(|| Some(SocketAddr::new(text.parse().ok()?, DEFAULT_PORT)))
        .ok_or(format!("write a port, or an IP address and a port, as in 0.0.0.0:{DEFAULT_PORT}"))
}

/// Takes the address that was asked for, or else the default one or its nearest free neighbour.
pub fn bind(wanted: Option<SocketAddr>) -> Result<TcpListener, Denial> {
    let ports = (DEFAULT_PORT..DEFAULT_PORT + NEXT_PORTS).chain([0]);
    let usual = || ports.map(|port| (Ipv4Addr::LOCALHOST, port).into()).collect();
    let choices: Vec<SocketAddr> = wanted.map_or_else(usual, |address| vec![address]);
    let listener = TcpListener::bind(&choices[..]).map_err(|error| {
        let help = match error.kind() {
            io::ErrorKind::AddrInUse => "end what listens there, or give --listen another port",
            io::ErrorKind::PermissionDenied => "give --listen a port from 1024 on",
            _ => "give --listen an address of this computer, or 0.0.0.0 for all of them",
        };
        let place = wanted.map_or("loopback".into(), |address| address.to_string());
        Denial::Failed(format!("cannot serve the page on {place}: {error}\n  = help: {help}"))
    })?;
    let port = listener.local_addr()?.port();
    if wanted.is_none() && port != DEFAULT_PORT {
        tracing::warn!("port {DEFAULT_PORT} is taken, so the page uses {port}; see --listen");
    }
    Ok(listener)
}

pub(super) fn spawn(listener: TcpListener, app: App) -> io::Result<()> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    listener.set_nonblocking(true)?;
    let listener = runtime.block_on(async { tokio::net::TcpListener::from_std(listener) })?;
    let serve = move || runtime.block_on(accept(listener, app));
    thread::Builder::new().name("page".into()).spawn(serve).map(drop)
}

async fn accept(listener: tokio::net::TcpListener, app: App) {
    // Building it pages in megabytes of code, which a daemon that nobody looks at can do without.
    let router = LazyCell::new(|| routes::router(&app));
    let room = Arc::new(Semaphore::new(MOST_CONNECTIONS));
    while let Ok(place) = room.clone().acquire_owned().await {
        let Ok((stream, peer)) = listener.accept().await else {
            tokio::time::sleep(Duration::from_millis(100)).await;
            continue;
        };
        let router = Router::clone(&router);
        tokio::spawn(async move {
            // A connection that breaks concerns its client alone.
            let _ = converse(stream, peer, router).await;
            drop(place);
        });
    }
}

async fn converse(stream: TcpStream, peer: SocketAddr, router: Router) -> io::Result<()> {
    let own = stream.local_addr()?.ip().to_canonical();
    let ends = Ends { peer: peer.ip().to_canonical(), own };
    stream.set_nodelay(true)?;
    rustix::net::sockopt::set_tcp_user_timeout(&stream, PATIENCE.as_millis() as u32)?;
    let router = TowerToHyperService::new(router);
    let service = service_fn(move |mut request: hyper::Request<hyper::body::Incoming>| {
        request.extensions_mut().insert(ends);
        router.call(request)
    });
    http1::Builder::new()
        .timer(TokioTimer::new())
        .header_read_timeout(PATIENCE)
        .max_buf_size(BUFFER)
        .serve_connection(TokioIo::new(stream), service)
        .await
        .map_err(io::Error::other)
}

#[cfg(test)]
mod tests {
    #[test]
    fn only_a_named_address_leaves_loopback() {
        for (text, expected) in [
            ("9000", "127.0.0.1:9000"),
            (":9000", "127.0.0.1:9000"),
            ("localhost:9000", "127.0.0.1:9000"),
            ("0.0.0.0", "0.0.0.0:8350"),
            ("[::1]:9000", "[::1]:9000"),
        ] {
            assert_eq!(super::address(text).unwrap().to_string(), expected);
        }
        assert!(super::address("rig:9000").is_err());
    }
}
