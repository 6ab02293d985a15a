//! The rig file's entries that have an address: channels, flags, setpoints and the handshake.

use indexmap::IndexMap;

use super::{file::*, *};
use crate::input::{Problem, suggest};

const MOST_BITS: usize = 60;
const OUTPUTS: [&str; 4] = ["heater", "spray", "flood", "drain"];
/// Names with a meaning, and the dimension that each must have. All but twist can be setpoints.
const ROLES: [(&str, Dimension); 7] = [
    ("force", Dimension::Force),
    ("p1", Dimension::Pressure),
    ("p2", Dimension::Pressure),
    ("stroke", Dimension::Length),
    ("torque", Dimension::Torque),
    ("temperature", Dimension::Temperature),
    ("twist", Dimension::Angle),
];
/// Flags with a meaning. Others are recorded, and a mount may name them.
const FLAGS: [&str; 8] = [
    "ready",
    "running",
    "emergency_stop",
    "clamps_closed",
    "remote",
    "watchdog_tripped",
    "coil_water",
    "jacket_drained",
];

/// Builds everything that has an address.
pub struct Points<'a> {
    pub devices: &'a [Device],
    /// The device of a point that names none.
    pub default: usize,
}

impl Points<'_> {
    fn point(&self, entry: &At<PointEntry>, written: bool) -> Result<Point, Problem> {
        let names = || self.devices.iter().map(|device| device.name.as_str());
        let device = match &entry.device {
            None => self.default,
            Some(name) => names().position(|n| n == name.value).ok_or_else(|| {
                name.problem(format!("there is no device `{}`", name.value), suggest(name, names()))
            })?,
        };
        let (table, address) = locate(entry, &self.devices[device])?;
        if written && matches!(table, Table::Input | Table::Discrete) {
            return Err(entry.problem("this table cannot be written", "use `holding` or `coil`"));
        }
        let kind = entry.kind.unwrap_or_default();
        if table.is_bits() && (kind != Kind::U16 || entry.bit.is_some()) {
            let message = format!("a {} is a single bit", table.name());
            return Err(entry.problem(message, "take out `type` and `bit`, or change `table`"));
        }
        if address > 65_536 - u32::from(kind.words()) {
            return Err(entry.address.problem(
                "the address is too high",
                "count from 0 to 65535, or give the device addressing = \"modicon\" for 400001",
            ));
        }
        let bits = if kind == Kind::F32 { 0 } else { 16 * kind.words() };
        if let Some(bit) = entry.bit.as_ref().filter(|bit| u16::from(bit.value) >= bits) {
            let help = "count bits from 0 to 15, or to 31 with type = \"u32\"";
            return Err(bit.problem("the register has no such bit", help));
        }
        if entry.shared && entry.bit.is_none() && !table.is_bits() {
            return Err(
                entry.problem("only a bit can share its register", "say which `bit` is ours")
            );
        }
        Ok(Point {
            device,
            table,
            address: address as u16,
            kind,
            order: entry.order.filter(|_| !table.is_bits()).unwrap_or_default(),
            bit: entry.bit.as_ref().map(|bit| bit.value),
            shared: entry.shared,
            invert: entry.invert,
        })
    }

    /// A point of the handshake.
    pub fn of_plc(&self, entry: &At<PointEntry>, written: bool) -> Result<Point, Problem> {
        takes_only(entry, "the handshake", &["bit"])?;
        let point = self.point(entry, written)?;
        if point.device != 0 {
            let help = "give `heartbeat`, `mode` and `scan_counter` the same `device`";
            return Err(entry.problem("the handshake is spread over two devices", help));
        }
        Ok(point)
    }

    pub fn bits(
        &self,
        entries: &IndexMap<String, At<PointEntry>>,
        written: bool,
    ) -> Result<Vec<Bit>, Problem> {
        let bits = entries.iter().enumerate().map(|(index, (name, entry))| {
            if index >= MOST_BITS {
                return Err(entry.problem(format!("more than {MOST_BITS} flags"), "leave some out"));
            }
            if written && !OUTPUTS.contains(&name.as_str()) {
                return Err(
                    entry.problem(format!("unknown output `{name}`"), suggest(name, OUTPUTS))
                );
            }
            // A misspelt interlock would be recorded and never obeyed.
            let misspelt = |flag: &&str| *flag != name && strsim::osa_distance(flag, name) <= 1;
            if let Some(flag) = FLAGS.into_iter().find(misspelt) {
                return Err(entry.problem(format!("unknown flag `{name}`"), suggest(name, [flag])));
            }
            takes_only(entry, "a flag or an output", &["bit", "invert"])?;
            Ok(Bit { name: name.clone(), point: self.point(entry, written)? })
        });
        bits.collect()
    }

    pub fn channel(&self, name: &str, entry: &At<PointEntry>) -> Result<Channel, Problem> {
        let word = name.starts_with(|c: char| c.is_ascii_lowercase())
            && name
                .chars()
                .all(|c| c.is_ascii_lowercase() || c.is_ascii_digit() || "_-".contains(c));
        if !word
            || name.ends_with("_set")
            || ["run", "time", "time_s", "tick", "cycle"].contains(&name)
        {
            let help =
                "use small letters, digits and `_`; run, time, tick, cycle and …_set are taken";
            return Err(entry.problem(format!("`{name}` cannot name a channel"), help));
        }
        takes_only(
            entry,
            "a channel",
            &["bit", "scale", "offset", "range", "tare", "calibration"],
        )?;
        let (dimension, mut scaling) = scaling(name, entry)?;
        let mut certificate = None;
        if let Some(calibration) = &entry.calibration {
            scaling.table = calibration_table(calibration, dimension)?;
            certificate = Some(Certificate {
                name: calibration.certificate.clone().unwrap_or_default(),
                due: calibration.due.as_ref().map(date).transpose()?,
            });
        }
        let tare = entry.tare.as_ref().map_or(Ok(0.0), |tare| tare.read(dimension.change()))?;
        if scaling.table.is_empty() {
            scaling.offset -= tare;
        }
        scaling.table.iter_mut().for_each(|(_, true_value)| *true_value -= tare);
        let point = self.point(entry, false)?;
        Ok(Channel { name: name.to_owned(), point, dimension, scaling, certificate, tare })
    }

    pub fn setpoint(
        &self,
        name: &str,
        entry: &At<PointEntry>,
        channels: &[Channel],
    ) -> Result<Setpoint, Problem> {
        let known = || ROLES.iter().map(|role| role.0).filter(|role| *role != "twist");
        if !known().any(|role| role == name) {
            return Err(entry.problem(format!("unknown setpoint `{name}`"), suggest(name, known())));
        }
        takes_only(entry, "a setpoint", &["scale", "offset", "range", "safe"])?;
        let (dimension, mut scaling) = scaling(name, entry)?;
        let safe = entry.safe.as_ref().map_or(Ok(0.0), |safe| safe.read(dimension))?;
        // The PLC closes its loop on the uncorrected reading, so the correction applies in reverse.
        if let Some(channel) = channels.iter().find(|channel| channel.name == name) {
            scaling.table = channel.scaling.table.clone();
            scaling.offset -= if scaling.table.is_empty() { channel.tare } else { 0.0 };
        }
        let point = self.point(entry, true)?;
        if point.table.is_bits() {
            return Err(entry.problem("a setpoint does not fit a coil", "use a `holding` register"));
        }
        let setpoint = Setpoint { name: name.to_owned(), point, dimension, scaling, safe };
        let (low, high) = setpoint.reach();
        if let Some(entry) = entry.safe.as_ref().filter(|_| !(low..=high).contains(&safe)) {
            let help = format!("it takes {} to {}", dimension.show(low), dimension.show(high));
            return Err(entry.problem("the safe value does not fit its register", help));
        }
        Ok(setpoint)
    }

    pub fn handshake(&self, entry: &At<HandshakeEntry>) -> Result<Handshake, Problem> {
        let ModeEntry { address, device, table, kind, order, safe, force, stroke } =
            &entry.mode.value;
        if [force, stroke].contains(&&Some(*safe)) || (force.is_some() && force == stroke) {
            return Err(entry.mode.problem("two modes share a number", "give each mode its own"));
        }
        let mode = entry.mode.with(PointEntry {
            address: address.clone(),
            device: device.clone(),
            table: table.clone(),
            kind: *kind,
            order: *order,
            ..PointEntry::default()
        });
        let mode = self.of_plc(&mode, true)?;
        let largest = if mode.table.is_bits() { 1.0 } else { mode.kind.counts().1 };
        if [Some(*safe), *force, *stroke].into_iter().flatten().any(|n| f64::from(n) > largest) {
            let help = format!("it takes numbers up to {largest}");
            return Err(entry.mode.problem("a mode's number does not fit its register", help));
        }
        Ok(Handshake {
            heartbeat: self.of_plc(&entry.heartbeat, true)?,
            mode,
            safe: *safe,
            force: *force,
            stroke: *stroke,
            watchdog: entry.watchdog.positive("watchdog")?,
        })
    }
}

/// Refuses a key that would be ignored on this kind of point.
fn takes_only(entry: &At<PointEntry>, what: &str, keys: &[&str]) -> Result<(), Problem> {
    let given = [
        ("bit", entry.bit.is_some()),
        ("invert", entry.invert),
        ("scale", entry.scale.is_some()),
        ("offset", entry.offset.is_some()),
        ("range", entry.range.is_some()),
        ("safe", entry.safe.is_some()),
        ("tare", entry.tare.is_some()),
        ("calibration", entry.calibration.is_some()),
    ];
    match given.iter().find(|(key, given)| *given && !keys.contains(key)) {
        Some((key, _)) => Err(entry.problem(format!("{what} takes no `{key}`"), "take it out")),
        None => Ok(()),
    }
}

/// The table, and the address as on the wire.
fn locate(entry: &At<PointEntry>, device: &Device) -> Result<(Table, u32), Problem> {
    let (number, named) = (entry.address.value, entry.table.as_ref());
    let table = named.map_or(Table::Holding, |table| table.value);
    let (table, ordinal) = match (device.addressing, number) {
        (Addressing::From0, _) => return Ok((table, number)),
        (Addressing::From1, _) => (table, number),
        (Addressing::Modicon, 1..=9_999) => (Table::Coil, number),
        (Addressing::Modicon, 10_001..=19_999) => (Table::Discrete, number % 10_000),
        (Addressing::Modicon, 30_001..=39_999) => (Table::Input, number % 10_000),
        (Addressing::Modicon, 40_001..=49_999) => (Table::Holding, number % 10_000),
        (Addressing::Modicon, 100_001..=165_536) => (Table::Discrete, number % 100_000),
        (Addressing::Modicon, 300_001..=365_536) => (Table::Input, number % 100_000),
        (Addressing::Modicon, 400_001..=465_536) => (Table::Holding, number % 100_000),
        (Addressing::Modicon, _) => {
            let help = "coils count from 1, discrete inputs from 10001, input registers from \
                        30001 and holding registers from 40001";
            return Err(entry.address.problem(format!("{number} is no Modicon address"), help));
        }
    };
    if let Some(named) = named.filter(|named| named.value != table) {
        let message = format!("{number} is a {}, not a {}", table.name(), named.name());
        return Err(named.problem(message, "take out `table`: a Modicon address names its own"));
    }
    let message = format!("device `{}` counts its addresses from 1", device.name);
    let address = ordinal.checked_sub(1);
    Ok((table, address.ok_or_else(|| entry.address.problem(message, "its first address is 1"))?))
}

fn scaling(name: &str, entry: &At<PointEntry>) -> Result<(Dimension, Scaling), Problem> {
    let role = ROLES.iter().find(|role| role.0 == name).map(|role| role.1);
    let (scale, dimension) = match (&entry.scale, role) {
        (Some(scale), Some(role)) => (scale.read(role.change())?, role),
        (Some(scale), None) => match scale.read_any()? {
            (scale, Dimension::TemperatureChange) => (scale, Dimension::Temperature),
            other => other,
        },
        (None, None) => (1.0, Dimension::Count),
        (None, Some(role)) => {
            let help = format!(
                "give the size of one count, such as scale = \"{}\"",
                role.show(role.display().1)
            );
            return Err(entry.problem(format!("`{name}` has no `scale`"), help));
        }
    };
    if scale == 0.0 {
        return Err(entry.problem("`scale` is zero", "give the size of one count"));
    }
    let offset = entry.offset.as_ref().map_or(Ok(0.0), |offset| offset.read(dimension))?;
    let mut scaling = Scaling { offset, ..Scaling::plain(scale) };
    if let Some([low, high]) = &entry.range {
        let (from, to) = (low.read(dimension)?, high.read(dimension)?);
        if from >= to {
            return Err(low.problem("the range is empty", "give its lower end first"));
        }
        // Rounded, so that a reading exactly at an end counts as inside.
        let counts = |value| (scaling.counts(value) * 1e6).round() / 1e6;
        let (a, b) = (counts(from), counts(to));
        scaling.valid = Some((a.min(b), a.max(b)));
    }
    Ok((dimension, scaling))
}

fn calibration_table(
    entry: &At<CalibrationEntry>,
    dimension: Dimension,
) -> Result<Vec<(f64, f64)>, Problem> {
    let table: Vec<(f64, f64)> = (entry.table.iter())
        .map(|[reading, truth]| Ok((reading.read(dimension)?, truth.read(dimension)?)))
        .collect::<Result<_, Problem>>()?;
    if table.len() == 1 || !table.windows(2).all(|p| p[0].0 < p[1].0 && p[0].1 < p[1].1) {
        let help = "list two or more [reading, true value] pairs, both rising";
        return Err(entry.problem("this calibration table cannot be used", help));
    }
    Ok(table)
}

fn date(entry: &At<toml::Value>) -> Result<jiff::civil::Date, Problem> {
    let text = entry.as_str().map_or_else(|| entry.value.to_string(), str::to_owned);
    text.parse().map_err(|_| entry.problem("this is not a date", "write it as 2027-03-31"))
}
