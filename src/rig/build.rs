//! From the rig file's keys to a checked [`Rig`].

use std::f64::consts::FRAC_PI_4;

use indexmap::IndexMap;

use super::{file::*, *};
use crate::{
    input::{Problem, suggest},
    units::Untyped,
};

const MOST_CHANNELS: usize = 256;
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

pub fn rig(source: &Source) -> Result<Rig, Problem> {
    let file: RigFile = source.parse()?;
    file.alerts.check()?;
    let devices: Vec<Device> =
        file.devices.iter().map(|(n, entry)| Device::build(n, entry)).collect::<Result<_, _>>()?;
    if devices.is_empty() {
        return Err(file.devices.problem("the rig has no device", "add a `[devices.plc]` table"));
    }
    if !(1..=MOST_CHANNELS).contains(&file.channels.len()) {
        let message = format!("a rig has from 1 to {MOST_CHANNELS} channels");
        return Err(file.channels.problem(message, "list what it measures under `[channels]`"));
    }
    let points = Points { devices: &devices };
    let channels: Vec<Channel> = file
        .channels
        .iter()
        .map(|(n, entry)| points.channel(n, entry))
        .collect::<Result<_, _>>()?;
    let cylinder = file.cylinder.as_ref().map(cylinder).transpose()?;
    let measurements = measurements(&channels, cylinder.as_ref());
    let role = |name: &str| measurements.iter().position(|m| m.name == name);
    let flags = points.bits(&file.flags, false)?;
    let frame = file.cylinder.as_ref().and_then(|c| c.frame_stiffness.as_ref());
    let frame = frame.or(file.frame_stiffness.as_ref());
    let scan_counter = file.handshake.as_ref().and_then(|h| h.scan_counter.as_ref());
    let rig = Rig {
        name: file.name.clone().unwrap_or_else(|| "Rig".into()),
        source: file.alerts.redact(source),
        poll: poll(file.poll.as_ref())?,
        frame_stiffness: frame.map(|f| f.positive("frame_stiffness")).transpose()?,
        limits: (file.limits.iter())
            .map(|(name, e)| Limit::read(&measurements, &e.with(name), [&e.min, &e.max, &e.margin]))
            .collect::<Result<_, _>>()?,
        mounts: file.mounts.iter().map(|(n, e)| mount(n, e, &flags)).collect::<Result<_, _>>()?,
        handshake: file.handshake.as_ref().map(|entry| points.handshake(entry)).transpose()?,
        scan_counter: scan_counter.map(|entry| points.point(entry, false)).transpose()?,
        setpoints: (file.setpoints.iter())
            .map(|(name, entry)| points.setpoint(name, entry, &channels))
            .collect::<Result<_, _>>()?,
        outputs: points.bits(&file.outputs, true)?,
        alerts: file.alerts.beside(source),
        roles: Roles {
            force: role("force"),
            p1: role("p1"),
            p2: role("p2"),
            stroke: role("stroke"),
            torque: role("torque"),
            twist: role("twist"),
            temperature: role("temperature"),
        },
        devices,
        cylinder,
        channels,
        flags,
        measurements,
    };
    if let (Some(entry), Some(handshake)) = (&file.handshake, &rig.handshake)
        && rig.nominal_poll() * 2.0 > handshake.watchdog
    {
        let message = "the watchdog would trip between two polls";
        return Err(entry.watchdog.problem(message, "make `poll` at most half of `watchdog`"));
    }
    Ok(rig)
}

fn poll(entry: Option<&At<Untyped>>) -> Result<Option<f64>, Problem> {
    let Some(entry) = entry else { return Ok(Some(0.02)) };
    if entry.0.eq_ignore_ascii_case("max") {
        return Ok(None);
    }
    match entry.read(Dimension::Time)? {
        seconds if (1e-4..=60.0).contains(&seconds) => Ok(Some(seconds)),
        _ => Err(entry.problem("`poll` must lie from 0.1 ms to 60 s", "try \"20 ms\", or \"max\"")),
    }
}

fn cylinder(entry: &At<CylinderEntry>) -> Result<Cylinder, Problem> {
    let (bore, rod) = (entry.bore.positive("bore")?, entry.rod.positive("rod")?);
    if rod >= bore {
        return Err(entry.rod.problem("the rod does not fit the bore", "give both as diameters"));
    }
    let mut pumps: Vec<(f64, f64)> = (entry.pumps.iter())
        .map(|pump| Ok((pump.up_to.positive("up_to")?, pump.flow.positive("flow")?)))
        .collect::<Result<_, Problem>>()?;
    pumps.sort_by(|a, b| a.0.total_cmp(&b.0));
    Ok(Cylinder {
        annulus: FRAC_PI_4 * (bore * bore - rod * rod),
        piston: FRAC_PI_4 * bore * bore,
        bulk_modulus: entry
            .bulk_modulus
            .as_ref()
            .map_or(Ok(1600.0), |b| b.positive("bulk_modulus"))?,
        pumps,
    })
}

fn measurements(channels: &[Channel], cylinder: Option<&Cylinder>) -> Vec<Measurement> {
    let mut all: Vec<Measurement> = (channels.iter())
        .map(|Channel { name, point, dimension, scaling, .. }| Measurement {
            name: name.clone(),
            dimension: *dimension,
            range: scaling.valid.map(|(low, high)| {
                let (a, b) = (scaling.linear(low), scaling.linear(high));
                (a.min(b), a.max(b))
            }),
            resolution: if point.kind == Kind::F32 { 0.0 } else { scaling.scale.abs() },
        })
        .collect();
    let find = |name: &str| all.iter().find(|m| m.name == name);
    if let (None, Some(p1), Some(_), Some(c)) = (find("force"), find("p1"), find("p2"), cylinder) {
        let resolution = p1.resolution * c.annulus;
        let dimension = Dimension::Force;
        all.push(Measurement { name: "force".into(), dimension, range: None, resolution });
    }
    all
}

impl Limit {
    /// Reads a limit's `min`, `max` and `margin`, from a rig file or a programme.
    pub fn read(
        rig: &[Measurement],
        name: &At<&String>,
        [min, max, margin]: [&Option<At<Untyped>>; 3],
    ) -> Result<Self, Problem> {
        let measurement = Measurement::find(rig, &name.with(name.as_str()))?;
        let dimension = rig[measurement].dimension;
        let read = |entry: &Option<At<Untyped>>, d| entry.as_ref().map(|e| e.read(d)).transpose();
        let mut limit = Self::new(rig, measurement, read(min, dimension)?, read(max, dimension)?);
        limit.margin = read(margin, dimension.change())?.unwrap_or(limit.margin);
        let (low, high) = limit.bounds();
        if low > high || limit.margin < 0.0 || (min.is_none() && max.is_none()) {
            let help = "give `min`, `max` or both, with `min` below `max` and no negative `margin`";
            return Err(name.problem(format!("the limit on `{}` makes no sense", name.value), help));
        }
        Ok(limit)
    }
}

impl Measurement {
    /// The index of the measurement that a file names.
    pub fn find(rig: &[Self], name: &At<&str>) -> Result<usize, Problem> {
        rig.iter().position(|m| m.name == name.value).ok_or_else(|| {
            let help = suggest(name, rig.iter().map(|m| m.name.as_str()));
            name.problem(format!("the rig has no channel `{}`", name.value), help)
        })
    }
}

fn mount(name: &str, entry: &At<MountEntry>, flags: &[Bit]) -> Result<Mount, Problem> {
    let needs = entry.flags.iter().map(|(flag, on)| {
        let index = flags.iter().position(|f| f.name == *flag).ok_or_else(|| {
            let help = suggest(flag, flags.iter().map(|f| f.name.as_str()));
            on.problem(format!("the rig has no flag `{flag}`"), help)
        })?;
        Ok((index, on.value))
    });
    for fixture in &entry.fixture {
        Fixture::check(fixture)?;
    }
    let factor = entry.buckling_factor.as_ref();
    Ok(Mount {
        name: name.to_owned(),
        force: entry.force.as_ref().map(|force| force.positive("force")).transpose()?,
        torque: entry.torque.as_ref().map(|torque| torque.0.abs()),
        cyclic_torque: entry.cyclic_torque.as_ref().map(|torque| torque.0.abs()),
        buckling_factor: factor.map_or(Ok(1.0), |k| k.positive("buckling_factor"))?,
        flags: needs.collect::<Result<_, Problem>>()?,
        fixtures: entry.fixture.clone(),
    })
}

/// Builds everything that has an address.
struct Points<'a> {
    devices: &'a [Device],
}

impl Points<'_> {
    fn point(&self, entry: &At<PointEntry>, written: bool) -> Result<Point, Problem> {
        let names = || self.devices.iter().map(|device| device.name.as_str());
        let device = match &entry.device {
            None => 0,
            Some(name) => names().position(|n| n == name.value).ok_or_else(|| {
                name.problem(format!("there is no device `{}`", name.value), suggest(name, names()))
            })?,
        };
        let table = entry.table.as_ref().map_or(Table::Holding, |table| table.value);
        if written && matches!(table, Table::Input | Table::Discrete) {
            return Err(entry.problem("this table cannot be written", "use `holding` or `coil`"));
        }
        let kind = entry.kind.unwrap_or_default();
        if entry.address.value > 65_536 - u32::from(kind.words()) {
            return Err(entry.address.problem("the address is too high", "count from 0 to 65535"));
        }
        if let Some(bit) = entry.bit.as_ref().filter(|b| u16::from(b.value) >= 16 * kind.words()) {
            return Err(bit.problem("the register has no such bit", "count bits from 0 to 15"));
        }
        Ok(Point {
            device,
            table,
            address: entry.address.value as u16,
            kind,
            order: entry.order.unwrap_or_default(),
            bit: entry.bit.as_ref().map(|bit| bit.value),
            shared: entry.shared,
        })
    }

    fn bits(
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
            Ok(Bit { name: name.clone(), point: self.point(entry, written)? })
        });
        bits.collect()
    }

    fn channel(&self, name: &str, entry: &At<PointEntry>) -> Result<Channel, Problem> {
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

    fn setpoint(
        &self,
        name: &str,
        entry: &At<PointEntry>,
        channels: &[Channel],
    ) -> Result<Setpoint, Problem> {
        let known = || ROLES.iter().map(|role| role.0).filter(|role| *role != "twist");
        if !known().any(|role| role == name) {
            return Err(entry.problem(format!("unknown setpoint `{name}`"), suggest(name, known())));
        }
        let (dimension, mut scaling) = scaling(name, entry)?;
        let safe = entry.safe.as_ref().map_or(Ok(0.0), |safe| safe.read(dimension))?;
        // The PLC closes its loop on the uncorrected reading, so the correction applies in reverse.
        if let Some(channel) = channels.iter().find(|channel| channel.name == name) {
            scaling.table = channel.scaling.table.clone();
            scaling.offset -= if scaling.table.is_empty() { channel.tare } else { 0.0 };
        }
        let point = self.point(entry, true)?;
        Ok(Setpoint { name: name.to_owned(), point, dimension, scaling, safe })
    }

    fn handshake(&self, entry: &At<HandshakeEntry>) -> Result<Handshake, Problem> {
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
        Ok(Handshake {
            heartbeat: self.point(&entry.heartbeat, true)?,
            mode: self.point(&mode, true)?,
            safe: *safe,
            force: *force,
            stroke: *stroke,
            watchdog: entry.watchdog.positive("watchdog")?,
        })
    }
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
