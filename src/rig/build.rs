//! From the rig file's keys to a checked [`Rig`].

use std::f64::consts::FRAC_PI_4;

use super::{file::*, points::Points, *};
use crate::{
    input::{Problem, suggest},
    units::Untyped,
};

const MOST_CHANNELS: usize = 256;

pub fn rig(source: &Source) -> Result<Rig, Problem> {
    let file: RigFile = source.parse()?;
    file.alerts.check()?;
    let mut devices: Vec<Device> =
        file.devices.iter().map(|(n, entry)| Device::build(n, entry)).collect::<Result<_, _>>()?;
    if devices.is_empty() {
        return Err(file.devices.problem("the rig has no device", "add a `[devices.plc]` table"));
    }
    if !(1..=MOST_CHANNELS).contains(&file.channels.len()) {
        let message = format!("a rig has from 1 to {MOST_CHANNELS} channels");
        return Err(file.channels.problem(message, "list what it measures under `[channels]`"));
    }
    // Points without a `device` belong to the first, but the PLC is the one with the handshake.
    let named = file.handshake.as_ref().and_then(|handshake| handshake.mode.device.as_ref());
    let plc = named.and_then(|name| file.devices.get_index_of(&name.value)).unwrap_or(0);
    devices.swap(0, plc);
    let points = Points { devices: &devices, default: plc };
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
        poll: devices[0].poll.map_or(poll(file.poll.as_ref()), |own| Ok(Some(own)))?,
        frame_stiffness: frame.map(|f| f.positive("frame_stiffness")).transpose()?,
        limits: (file.limits.iter())
            .map(|(name, e)| Limit::read(&measurements, &e.with(name), [&e.min, &e.max, &e.margin]))
            .collect::<Result<_, _>>()?,
        mounts: file.mounts.iter().map(|(n, e)| mount(n, e, &flags)).collect::<Result<_, _>>()?,
        handshake: file.handshake.as_ref().map(|entry| points.handshake(entry)).transpose()?,
        scan_counter: scan_counter.map(|entry| points.of_plc(entry, false)).transpose()?,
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
    check::wiring(&rig, &file)?;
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
