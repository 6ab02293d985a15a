//! Why an exchange failed, and what to do about it.

use std::{fmt, io};

use tokio_modbus::ExceptionCode;

use crate::{
    rig::{Device, Transport, plan::Block},
    units::Time,
};

/// A failure of one device.
#[derive(Clone, Debug)]
pub struct LinkError {
    pub device: Box<Device>,
    pub cause: Cause,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Cause {
    /// The port or the connection could not be opened.
    Unopened(io::ErrorKind, String),
    /// This other process holds the port or the host.
    Busy(String),
    /// The port or the connection has gone.
    Closed,
    /// Nothing came in so many seconds.
    Timeout(f64),
    /// Nothing came in the seconds that the PLC's polls leave on a shared line.
    NoTurn(f64),
    /// Only this other unit answered.
    Foreign(u8),
    /// The reply was cut short or failed its checksum.
    Damaged,
    /// A sound reply that belongs to another request.
    Mismatched,
    /// The line does not fall quiet.
    Noise,
    Exception {
        code: ExceptionCode,
        writing: bool,
        block: Block,
    },
}

impl From<io::Error> for Cause {
    fn from(error: io::Error) -> Self {
        let text = error.to_string();
        Self::Unopened(error.kind(), text.split(" (os error").next().unwrap_or("").to_lowercase())
    }
}

impl LinkError {
    pub fn new(device: &Device, cause: Cause) -> Self {
        Self { device: Box::new(device.clone()), cause }
    }

    /// Whether another process drives this port or host.
    pub fn is_busy(&self) -> bool {
        matches!(self.cause, Cause::Busy(_))
    }

    /// What happened, without the device's name.
    pub fn what(&self) -> String {
        match &self.cause {
            Cause::Unopened(_, error) => format!("cannot be reached: {error}"),
            Cause::Busy(holder) => format!("is in use by {holder}"),
            Cause::Closed => "was disconnected".into(),
            Cause::Timeout(time) => format!("gave no answer within {}", Time(*time)),
            Cause::NoTurn(time) => {
                format!("gave no answer in the {} between two polls", Time(*time))
            }
            Cause::Foreign(unit) => format!("gave no answer, but unit {unit} did"),
            Cause::Damaged => "sent a damaged reply".into(),
            Cause::Mismatched => "sent a reply that does not belong to the request".into(),
            Cause::Noise => "is drowned in noise".into(),
            Cause::Exception { code, writing, block } => format!(
                "refused to {} {block} with exception {:02} ({})",
                if *writing { "write" } else { "read" },
                u8::from(*code),
                code.to_string().to_lowercase()
            ),
        }
    }

    /// The next step.
    pub fn help(&self) -> &'static str {
        use {ExceptionCode as Code, io::ErrorKind as Kind};
        let serial = matches!(self.device.transport, Transport::Serial { .. });
        match &self.cause {
            Cause::Unopened(Kind::PermissionDenied, _) if serial => {
                "you lack permission: join the port's group, as with `sudo usermod -aG dialout \
                 $USER`, and log in again"
            }
            Cause::Unopened(Kind::NotFound, _) | Cause::Closed if serial => {
                "plug the adapter in, and check `port` against /dev/serial/by-id"
            }
            Cause::Unopened(..) if serial => "check that `port` names a serial port",
            Cause::Unopened(Kind::ConnectionRefused, _) => {
                "check the port number in `host`, and that the device's Modbus server is on"
            }
            Cause::Unopened(..) | Cause::Closed => {
                "check the network, `host` and the device's power"
            }
            Cause::Busy(_) => {
                "stop that process; if it is the daemon, use `piperig start` or `status`"
            }
            Cause::Timeout(_) if self.device.transport.is_rtu() => {
                "check power and cable, then `baud`, `framing` (parity) and `unit`"
            }
            Cause::Timeout(_) => "check the device, its `unit` and its `protocol`",
            Cause::NoTurn(_) => {
                "check its power and `unit`; if it is slow, lengthen `poll` or give it its own line"
            }
            Cause::Foreign(_) => "check `unit`, and that no other master is on the line",
            Cause::Damaged | Cause::Noise if self.device.transport.is_rtu() => {
                "check `baud` and `framing` (parity), then the cable's screen and termination"
            }
            Cause::Damaged | Cause::Noise => "check `host` and `protocol`",
            Cause::Mismatched => {
                "lengthen `timeout`, and check that no other master is on the line"
            }
            Cause::Exception { code: Code::IllegalDataAddress | Code::IllegalFunction, .. } => {
                "check `address` and `table`: manuals often count from 1 or 40001, the wire from 0"
            }
            Cause::Exception { code: Code::IllegalDataValue, .. } => {
                "check `type`, `scale` and `max_registers` against the device's manual"
            }
            Cause::Exception {
                code: Code::GatewayPathUnavailable | Code::GatewayTargetDevice,
                ..
            } => "check `unit`, and the device behind the gateway",
            Cause::Exception { .. } => "look at the device's own diagnostics",
        }
    }
}

impl fmt::Display for LinkError {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{} {}; {}", self.device, self.what(), self.help())
    }
}

impl std::error::Error for LinkError {}
