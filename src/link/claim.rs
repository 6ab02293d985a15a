//! Who on this machine drives a device, and whether the simulator stands behind it.
//!
//! Both are names in Linux's abstract socket namespace. They need no folder or permission, bind
//! root too, and vanish with their process however it ends.

use std::{
    fs, io,
    net::SocketAddr,
    os::{
        linux::net::SocketAddrExt,
        unix::{
            fs::MetadataExt,
            net::{self, UnixDatagram, UnixListener},
        },
    },
};

use rustix::net::{AddressFamily, SocketAddrUnix, SocketFlags, SocketType};

use super::Cause;

/// A serial port or a TCP address, the same by whichever name it was reached.
#[derive(Clone, Debug, PartialEq)]
pub struct Place(String);

/// The sole right to a device, until it is dropped.
#[derive(Debug)]
pub struct Claim {
    _name: UnixListener,
}

/// Says that the simulator serves a place, until it is dropped.
#[derive(Debug)]
pub struct Sign {
    _name: UnixDatagram,
}

impl Place {
    pub fn port(device: &fs::Metadata) -> Self {
        Self(format!("{:x}:{:x}", device.dev(), device.rdev()))
    }

    pub fn host(address: SocketAddr) -> Self {
        Self(format!("{}:{}", address.ip().to_canonical(), address.port()))
    }

    /// Claims one unit at this place, or with none the whole line.
    pub fn claim(&self, unit: Option<u8>) -> Result<Claim, Cause> {
        let name = format!("piperig/master/{}/{}", self.0, unit.unwrap_or(0));
        match UnixListener::bind_addr(&net::SocketAddr::from_abstract_name(&name)?) {
            Ok(listener) => Ok(Claim { _name: listener }),
            Err(error) if error.kind() == io::ErrorKind::AddrInUse => {
                Err(Cause::Busy(describe(listener_of(&name).ok())))
            }
            Err(error) => Err(error.into()),
        }
    }

    fn sign_name(&self) -> io::Result<net::SocketAddr> {
        net::SocketAddr::from_abstract_name(format!("piperig/simulator/{}", self.0))
    }

    pub fn sign(&self) -> io::Result<Sign> {
        Ok(Sign { _name: UnixDatagram::bind_addr(&self.sign_name()?)? })
    }

    pub fn is_simulated(&self) -> bool {
        UnixDatagram::unbound().and_then(|socket| socket.connect_addr(&self.sign_name()?)).is_ok()
    }
}

fn listener_of(name: &str) -> io::Result<i32> {
    // The holder never accepts, so a blocking call could wait for ever.
    let flags = SocketFlags::NONBLOCK | SocketFlags::CLOEXEC;
    let socket = rustix::net::socket_with(AddressFamily::UNIX, SocketType::STREAM, flags, None)?;
    rustix::net::connect(&socket, &SocketAddrUnix::new_abstract_name(name.as_bytes())?)?;
    Ok(rustix::net::sockopt::socket_peercred(&socket)?.pid.as_raw_pid())
}

/// The other program that has a serial port open, as far as this user may see.
pub fn user_of(port: &fs::Metadata) -> String {
    let holds = |pid: &i32| {
        let files = fs::read_dir(format!("/proc/{pid}/fd")).into_iter().flatten().flatten();
        files
            .filter(|file| fs::read_link(file.path()).is_ok_and(|path| path.starts_with("/dev")))
            .any(|file| {
                fs::metadata(file.path()).is_ok_and(|m| Place::port(&m) == Place::port(port))
            })
    };
    let processes = fs::read_dir("/proc").into_iter().flatten().flatten();
    let pids = processes.filter_map(|entry| entry.file_name().to_str()?.parse().ok());
    // The newest, since a pseudo-terminal's maker often holds it open too.
    describe(pids.filter(|&pid| pid != std::process::id() as i32).filter(holds).max())
}

fn describe(pid: Option<i32>) -> String {
    let Some(pid) = pid else { return "another process".into() };
    let command = fs::read_to_string(format!("/proc/{pid}/cmdline")).unwrap_or_default();
    let mut words = command.split('\0').filter(|word| !word.is_empty());
    let program = words.next().and_then(|path| path.rsplit('/').next()).unwrap_or("unknown");
    // Other programs' arguments are none of our business, and may hold secrets.
    let shown = words.take(if program == "piperig" { 6 } else { 0 });
    format!("process {pid} ({})", [program].into_iter().chain(shown).collect::<Vec<_>>().join(" "))
}
