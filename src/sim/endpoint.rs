//! Where the simulator can be reached: a pseudo-terminal, a serial port or a TCP address.

use std::{
    collections::VecDeque,
    fs, io,
    net::{SocketAddr, TcpListener},
    os::fd::OwnedFd,
    path::{Path, PathBuf},
};

use rustix::{
    fs::{Mode, OFlags},
    pty::{self, OpenptFlags},
    termios::{self, OptionalActions},
};

use crate::{
    link::{self, Cause, Place, Sign},
    rig::Line,
};

#[derive(Clone, Debug)]
pub enum Address {
    /// A new pseudo-terminal, with a symbolic link to it at this path.
    Pty(PathBuf),
    Port(String, Line),
    /// Modbus TCP, or RTU frames over TCP.
    Tcp {
        address: SocketAddr,
        rtu: bool,
    },
}

/// An address with the devices that answer there, by index into the rig's.
#[derive(Clone, Debug)]
pub struct Endpoint {
    pub address: Address,
    pub devices: Vec<usize>,
}

/// An endpoint while it is plugged in.
pub struct Socket {
    pub listener: Option<TcpListener>,
    pub peers: Vec<Peer>,
    link: Option<PathBuf>,
    _sign: Sign,
    /// A pseudo-terminal's master reads only errors unless its slave is open, and a port's lock
    /// lasts as long as the library's handle.
    _held: Box<dyn Send>,
}

/// One stream of requests.
pub struct Peer {
    pub file: OwnedFd,
    pub received: Vec<u8>,
    /// Replies in their order, each with the time at which it may leave.
    pub outbox: VecDeque<(f64, Vec<u8>)>,
}

impl Peer {
    pub fn new(file: OwnedFd) -> Self {
        Self { file, received: Vec::new(), outbox: VecDeque::new() }
    }
}

impl Address {
    pub fn is_rtu(&self) -> bool {
        !matches!(self, Self::Tcp { rtu: false, .. })
    }

    /// Opens it. A TCP port of 0 is replaced by the one that was given.
    pub fn plug_in(&mut self) -> io::Result<Socket> {
        let (place, peer, listener, held): (_, _, _, Box<dyn Send>) = match self {
            Self::Pty(path) => {
                let (master, slave) = pseudo_terminal(path)?;
                (Place::port(&fs::metadata(path)?), Some(master), None, Box::new(slave))
            }
            Self::Port(path, line) => {
                let (file, port) =
                    link::open_serial(path, *line, |settings| settings.clone().open()).map_err(
                        |cause| match cause {
                            Cause::Busy(holder) => {
                                io::Error::other(format!("it is in use by {holder}"))
                            }
                            Cause::Unopened(kind, text) => io::Error::new(kind, text),
                            _ => io::ErrorKind::Other.into(),
                        },
                    )?;
                (Place::port(&fs::metadata(path)?), Some(file), None, Box::new(port))
            }
            Self::Tcp { address, .. } => {
                let listener = TcpListener::bind(*address)?;
                listener.set_nonblocking(true)?;
                *address = listener.local_addr()?;
                (Place::host(*address), None, Some(listener), Box::new(()))
            }
        };
        Ok(Socket {
            listener,
            peers: peer.map(Peer::new).into_iter().collect(),
            link: if let Self::Pty(path) = self { Some(path.clone()) } else { None },
            _sign: place.sign()?,
            _held: held,
        })
    }
}

impl std::fmt::Display for Address {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        match self {
            Self::Pty(path) => path.display().fmt(f),
            Self::Port(path, _) => path.fmt(f),
            Self::Tcp { address, .. } => address.fmt(f),
        }
    }
}

impl Drop for Socket {
    fn drop(&mut self) {
        let _ = self.link.as_ref().map(fs::remove_file);
    }
}

/// Master and slave of a new pseudo-terminal, linked at `path`.
fn pseudo_terminal(path: &Path) -> io::Result<(OwnedFd, OwnedFd)> {
    // Only the link that a killed simulator left behind is replaced.
    if fs::read_link(path).is_ok_and(|target| target.starts_with("/dev/pts")) {
        if fs::metadata(path).is_ok_and(|device| Place::port(&device).is_simulated()) {
            return Err(io::Error::other("it leads to another simulator; stop that, or remove it"));
        }
        fs::remove_file(path)?;
    }
    let master = pty::openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY | OpenptFlags::CLOEXEC)?;
    pty::grantpt(&master)?;
    pty::unlockpt(&master)?;
    rustix::fs::fcntl_setfl(&master, OFlags::NONBLOCK)?;
    let name = pty::ptsname(&master, Vec::new())?;
    let slave =
        rustix::fs::open(&name, OFlags::RDWR | OFlags::NOCTTY | OFlags::CLOEXEC, Mode::empty())?;
    let mut settings = termios::tcgetattr(&slave)?;
    settings.make_raw();
    termios::tcsetattr(&slave, OptionalActions::Now, &settings)?;
    rustix::fs::symlink(&name, path)?;
    Ok((master, slave))
}
