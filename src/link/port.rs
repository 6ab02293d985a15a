//! Opening a serial port or a TCP connection, for one master only.

use std::{
    fs::{self, File},
    io,
    net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, TcpStream, ToSocketAddrs},
    os::fd::OwnedFd,
    time::Duration,
};

use rustix::{
    fs::{FlockOperation, Mode, OFlags},
    io::Errno,
};
use tokio::io::AsyncWrite;
use tokio_serial::{SerialPortBuilder, SerialStream};

use super::{
    Cause,
    claim::{self, Claim, Place},
};
use crate::rig::{Device, Line, Transport};

/// The major device numbers of Linux's pseudo-terminals.
const PSEUDO_TERMINALS: std::ops::RangeInclusive<u32> = 136..=143;

pub trait Stream: AsyncWrite + Unpin + Send {}
impl<T: AsyncWrite + Unpin + Send> Stream for T {}

pub struct Port {
    pub stream: Box<dyn Stream>,
    /// The same port, for reading without the runtime.
    pub side: OwnedFd,
    pub simulated: bool,
}

/// Opens one device's port again and again.
#[derive(Default)]
pub struct Opener {
    /// A host stays claimed through an outage.
    claim: Option<(Place, Claim)>,
    /// Kept, because a name server that is down would hold up every attempt.
    addresses: Vec<SocketAddr>,
}

impl Opener {
    /// Must be called within a runtime.
    pub fn open(&mut self, device: &Device) -> Result<Port, Cause> {
        match &device.transport {
            Transport::Serial { port, line } => {
                let place = Place::port(&fs::metadata(port)?);
                self.hold(&place, None)?;
                let opened = open_serial(port, *line, SerialStream::open);
                let (side, stream) = opened.inspect_err(|_| self.claim = None)?;
                Ok(Port { stream: Box::new(stream), side, simulated: place.is_simulated() })
            }
            Transport::Tcp { host } => self.connect(host, Some(device.unit), device.timeout),
            Transport::Converter { host, .. } => self.connect(host, None, device.timeout),
        }
    }

    /// A serial port's number may go to another adapter once it is closed.
    pub fn closed(&mut self) {
        if self.addresses.is_empty() {
            self.claim = None;
        }
    }

    fn hold(&mut self, place: &Place, unit: Option<u8>) -> Result<(), Cause> {
        if self.claim.as_ref().is_none_or(|(held, _)| held != place) {
            self.claim = Some((place.clone(), place.claim(unit)?));
        }
        Ok(())
    }

    fn connect(&mut self, host: &str, unit: Option<u8>, timeout: f64) -> Result<Port, Cause> {
        if self.addresses.is_empty() {
            self.addresses = host.to_socket_addrs()?.collect();
            // So that `localhost` and 127.0.0.1 make the same claim.
            self.addresses.sort_by_key(SocketAddr::is_ipv6);
        }
        let mut failure = io::Error::from(io::ErrorKind::AddrNotAvailable);
        // Before connecting: some PLCs drop their client in favour of a new one.
        if let Some(&first) = self.addresses.first() {
            self.hold(&Place::host(first), unit)?;
        }
        for address in &self.addresses {
            match TcpStream::connect_timeout(address, Duration::from_secs_f64(timeout.max(0.2))) {
                Ok(stream) => return Ok(tcp_port(stream)?),
                Err(error) => failure = error,
            }
        }
        Err(failure.into())
    }
}

fn tcp_port(stream: TcpStream) -> io::Result<Port> {
    stream.set_nodelay(true)?;
    stream.set_nonblocking(true)?;
    let peer = stream.peer_addr()?;
    let local = peer.ip().is_loopback() || peer.ip() == stream.local_addr()?.ip();
    let any: [IpAddr; 2] = [Ipv4Addr::UNSPECIFIED.into(), Ipv6Addr::UNSPECIFIED.into()];
    let mut listeners = any.into_iter().chain([peer.ip()]);
    let simulated =
        local && listeners.any(|ip| Place::host(SocketAddr::new(ip, peer.port())).is_simulated());
    let side = stream.try_clone()?.into();
    Ok(Port { stream: Box::new(tokio::net::TcpStream::from_std(stream)?), side, simulated })
}

/// Opens and locks a serial port with `open`. The descriptor beside it does not block.
pub fn open_serial<T>(
    path: &str,
    line: Line,
    open: impl FnOnce(&SerialPortBuilder) -> tokio_serial::Result<T>,
) -> Result<(OwnedFd, T), Cause> {
    let device = fs::metadata(path)?;
    let explain = |error: Errno| match error {
        Errno::BUSY | Errno::WOULDBLOCK => Cause::Busy(claim::user_of(&device)),
        error => io::Error::from(error).into(),
    };
    // Opened here first, because the serial library reports every failure as "no device".
    let flags = OFlags::RDWR | OFlags::NOCTTY | OFlags::NONBLOCK | OFlags::CLOEXEC;
    let side = File::from(rustix::fs::open(path, flags, Mode::empty()).map_err(explain)?);
    if !rustix::termios::isatty(&side) {
        return Err(io::Error::other("it is no serial port").into());
    }
    rustix::fs::flock(&side, FlockOperation::NonBlockingLockExclusive).map_err(explain)?;
    rustix::fs::flock(&side, FlockOperation::Unlock).map_err(explain)?;
    let settings = tokio_serial::new(path, line.baud).parity(line.parity).stop_bits(line.stop_bits);
    let port = open(&settings).map_err(io::Error::from)?;
    // On a pseudo-terminal the exclusive flag would outlive a killed holder. The lock does not.
    let number = std::os::unix::fs::MetadataExt::rdev(&device);
    if PSEUDO_TERMINALS.contains(&rustix::fs::major(number)) {
        rustix::termios::ioctl_tiocnxcl(&side).map_err(explain)?;
    }
    Ok((side.into(), port))
}
