//! A Modbus device and the way to it.

use std::{fmt, net::Ipv6Addr};

use schemars::JsonSchema;
use serde::Deserialize;
use tokio_serial::{Parity, StopBits};

use super::file::{DeviceEntry, Protocol};
use crate::input::{At, Problem};

#[derive(Clone, Debug)]
pub struct Device {
    pub name: String,
    pub transport: Transport,
    pub unit: u8,
    pub addressing: Addressing,
    /// Seconds that the device may take to answer, on top of the frames' own time.
    pub timeout: f64,
    /// It serves function 23.
    pub read_write: bool,
    /// It takes only functions 5 and 6.
    pub single_writes: bool,
    pub read_gap: u16,
    pub max_registers: u16,
    /// Its own seconds between polls, where they differ from the rig's.
    pub poll: Option<f64>,
    pub simulated: bool,
}

/// How a rig file writes a device's addresses.
#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, JsonSchema)]
pub enum Addressing {
    /// As on the wire.
    #[default]
    #[serde(rename = "from-0")]
    From0,
    #[serde(rename = "from-1")]
    From1,
    /// 40001 is the first holding register, 30001 the first input register.
    #[serde(rename = "modicon")]
    Modicon,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Transport {
    Serial {
        port: String,
        line: Line,
    },
    Tcp {
        host: String,
    },
    /// RTU frames over TCP, to a serial line whose settings may be unknown.
    Converter {
        host: String,
        line: Option<Line>,
    },
}

/// A serial line's settings.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Line {
    pub baud: u32,
    pub parity: Parity,
    pub stop_bits: StopBits,
}

/// The silence between frames above 19200 baud, in seconds.
const SHORTEST_SILENCE: f64 = 1.75e-3;

impl Line {
    pub const FRAMINGS: [(&str, Parity, StopBits); 6] = [
        ("8E1", Parity::Even, StopBits::One),
        ("8N1", Parity::None, StopBits::One),
        ("8O1", Parity::Odd, StopBits::One),
        ("8N2", Parity::None, StopBits::Two),
        ("8E2", Parity::Even, StopBits::Two),
        ("8O2", Parity::Odd, StopBits::Two),
    ];

    /// The settings that the Modbus standard names as the default.
    pub const STANDARD: Self =
        Self { baud: 19_200, parity: Parity::Even, stop_bits: StopBits::One };

    pub fn framing(self) -> &'static str {
        let same = |f: &&(_, _, _)| (f.1, f.2) == (self.parity, self.stop_bits);
        Self::FRAMINGS.iter().find(same).map_or("", |framing| framing.0)
    }

    /// Seconds for one byte.
    fn character(self) -> f64 {
        let extra =
            u8::from(self.parity != Parity::None) + u8::from(self.stop_bits == StopBits::Two);
        f64::from(10 + extra) / f64::from(self.baud)
    }

    fn build(entry: &DeviceEntry) -> Result<Self, Problem> {
        let mut line = Self::STANDARD;
        if let Some(baud) = &entry.baud {
            if !(300..=12_000_000).contains(&baud.value) {
                let message = format!("{} is no baud rate", baud.value);
                return Err(baud.problem(message, "usual ones are 9600, 19200 and 115200"));
            }
            line.baud = baud.value;
        }
        if let Some(name) = &entry.framing {
            let found = Self::FRAMINGS.iter().find(|f| f.0.eq_ignore_ascii_case(name.trim()));
            let message = format!("\"{}\" is no framing for Modbus RTU", name.value);
            let help = "use \"8E1\", \"8O1\", \"8N1\" or \"8N2\"";
            (_, line.parity, line.stop_bits) = *found.ok_or_else(|| name.problem(message, help))?;
        }
        Ok(line)
    }
}

impl Transport {
    /// The port or the host.
    pub fn place(&self) -> &str {
        match self {
            Self::Serial { port, .. } => port,
            Self::Tcp { host } | Self::Converter { host, .. } => host,
        }
    }

    pub fn is_rtu(&self) -> bool {
        !matches!(self, Self::Tcp { .. })
    }

    pub fn line(&self) -> Option<Line> {
        match self {
            Self::Serial { line, .. } => Some(*line),
            Self::Converter { line, .. } => *line,
            Self::Tcp { .. } => None,
        }
    }

    /// Whether two devices must take turns. Over Modbus TCP each has a connection of its own.
    pub fn shares_line(&self, other: &Self) -> bool {
        self.is_rtu() && other.is_rtu() && self.place() == other.place()
    }

    /// Seconds that so many bytes take on the wire; zero where that is unknown.
    pub fn time_of(&self, bytes: usize) -> f64 {
        self.line().map_or(0.0, |line| bytes as f64 * line.character())
    }

    /// Seconds of silence that the standard demands between frames.
    pub fn silence(&self) -> f64 {
        let characters = |line: Line| 3.5 * line.character().max(11.0 / f64::from(line.baud));
        let slow = self.line().filter(|line| line.baud <= 19_200);
        if self.is_rtu() { slow.map_or(SHORTEST_SILENCE, characters) } else { 0.0 }
    }

    fn build(name: &str, entry: &At<DeviceEntry>) -> Result<Self, Problem> {
        let protocol = entry.protocol.as_ref().map(|protocol| protocol.value);
        let serial_settings = entry.baud.is_some() || entry.framing.is_some();
        match (&entry.port, &entry.host, protocol) {
            (Some(port), None, None | Some(Protocol::Rtu)) if port.trim().is_empty() => {
                Err(port.problem("`port` is empty", "name the serial port, as in \"/dev/ttyUSB0\""))
            }
            (Some(port), None, None | Some(Protocol::Rtu)) => {
                Ok(Self::Serial { port: port.trim().to_owned(), line: Line::build(entry)? })
            }
            (None, Some(host), Some(Protocol::Rtu)) => {
                let line = Some(Line::build(entry)?).filter(|_| entry.baud.is_some());
                Ok(Self::Converter { host: with_port(host)?, line })
            }
            (None, Some(host), _) if serial_settings => Err(host.problem(
                "Modbus TCP has no `baud` or `framing`",
                "take them out, or add protocol = \"rtu\" for a serial-to-Ethernet converter",
            )),
            (None, Some(host), _) => Ok(Self::Tcp { host: with_port(host)? }),
            _ => Err(entry.problem(
                format!("device `{name}` needs either `port` for RTU or `host` for TCP"),
                "write port = \"/dev/ttyUSB0\" for a serial line, or host = \"plc:502\" for TCP",
            )),
        }
    }
}

/// The host with its port, which is 502 unless it names one.
fn with_port(entry: &At<String>) -> Result<String, Problem> {
    let host = entry.trim();
    if host.trim_matches(['[', ']']).parse::<Ipv6Addr>().is_ok() {
        return Ok(format!("[{}]:502", host.trim_matches(['[', ']'])));
    }
    let (name, port) = host.rsplit_once(':').unwrap_or((host, "502"));
    if name.is_empty() || name.contains(['/', ' ']) || !matches!(port.parse::<u16>(), Ok(1..)) {
        let help = "write a name or an address, then the port, as in \"192.168.0.10:502\"";
        return Err(entry.problem(format!("\"{host}\" is no host"), help));
    }
    Ok(format!("{name}:{port}"))
}

impl Device {
    pub(super) fn build(name: &str, entry: &At<DeviceEntry>) -> Result<Self, Problem> {
        let transport = Transport::build(name, entry)?;
        if let Some(unit) = entry.unit.as_ref().filter(|u| u.value == 0 && transport.is_rtu()) {
            let help = "give the device's own unit id, from 1 to 247";
            return Err(unit.problem("unit 0 is a broadcast, which no device answers", help));
        }
        if let Some(most) = entry.max_registers.as_ref().filter(|n| !(2..=125).contains(&n.value)) {
            return Err(most.problem("`max_registers` must lie from 2 to 125", "see the manual"));
        }
        if entry.read_write && entry.single_writes {
            let message = "`read_write` and `single_writes` contradict each other";
            return Err(entry.problem(message, "keep the one that the device's manual supports"));
        }
        let seconds = |key, time: &Option<At<crate::units::Time>>| match time {
            Some(time) if time.positive(key)? > 3600.0 => {
                Err(time.problem(format!("`{key}` is longer than an hour"), "check its unit"))
            }
            time => Ok(time.as_ref().map(|time| time.0)),
        };
        // A controller that is polled slowly may well answer slowly.
        let poll = seconds("poll", &entry.poll)?;
        let patience = poll.unwrap_or(0.0).clamp(0.2, 1.0);
        Ok(Self {
            name: name.to_owned(),
            transport,
            unit: entry.unit.as_ref().map_or(1, |unit| unit.value),
            addressing: entry.addressing,
            timeout: seconds("timeout", &entry.timeout)?.unwrap_or(patience),
            read_write: entry.read_write,
            single_writes: entry.single_writes,
            read_gap: entry.read_gap,
            max_registers: entry.max_registers.as_ref().map_or(125, |most| most.value),
            poll,
            simulated: entry.simulated,
        })
    }
}

impl fmt::Display for Device {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{} (unit {} on {})", self.name, self.unit, self.transport.place())
    }
}
