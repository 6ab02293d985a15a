//! A Modbus device and the way to it.

use tokio_serial::{Parity, StopBits};

use super::file::DeviceEntry;
use crate::input::{At, Problem};

#[derive(Clone, Debug)]
pub struct Device {
    pub name: String,
    pub transport: Transport,
    pub unit: u8,
    /// Seconds that the device may take to answer, on top of the frames' own time.
    pub timeout: f64,
    /// It serves function 23.
    pub read_write: bool,
    /// Its own seconds between polls, where they differ from the rig's.
    pub poll: Option<f64>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Transport {
    Serial { port: String, baud: u32, parity: Parity, stop_bits: StopBits },
    Tcp { host: String },
}

impl Device {
    pub(super) fn build(name: &str, entry: &At<DeviceEntry>) -> Result<Self, Problem> {
        let transport = match (&entry.port, &entry.host) {
            (Some(port), None) => {
                let (parity, stop_bits) = framing(entry.framing.as_ref())?;
                let baud = entry.baud.as_ref().map_or(Ok(19_200.0), |b| b.positive("baud"))? as u32;
                Transport::Serial { port: port.clone(), baud, parity, stop_bits }
            }
            (None, Some(host)) => Transport::Tcp { host: host.value.clone() },
            _ => {
                return Err(entry.problem(
                    format!("device `{name}` needs either `port` or `host`"),
                    "write port = \"/dev/ttyUSB0\" for a serial line, or host = \"plc:502\" for TCP",
                ));
            }
        };
        Ok(Self {
            name: name.to_owned(),
            transport,
            unit: entry.unit.as_ref().map_or(1, |unit| unit.value),
            timeout: entry.timeout.as_ref().map_or(Ok(0.2), |t| t.positive("timeout"))?,
            read_write: entry.read_write,
            poll: entry.poll.as_ref().map(|poll| poll.positive("poll")).transpose()?,
        })
    }
}

fn framing(entry: Option<&At<String>>) -> Result<(Parity, StopBits), Problem> {
    let Some(entry) = entry else { return Ok((Parity::Even, StopBits::One)) };
    Ok(match entry.to_uppercase().as_str() {
        "8E1" => (Parity::Even, StopBits::One),
        "8O1" => (Parity::Odd, StopBits::One),
        "8N1" => (Parity::None, StopBits::One),
        "8N2" => (Parity::None, StopBits::Two),
        other => {
            let message = format!("\"{other}\" is no framing for Modbus RTU");
            return Err(entry.problem(message, "use \"8E1\", \"8O1\", \"8N1\" or \"8N2\""));
        }
    })
}
