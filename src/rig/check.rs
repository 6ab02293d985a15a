//! What is wrong, or worth a warning, only when a rig file is seen as a whole.

use super::{
    Device, Point, Rig, Table,
    file::RigFile,
    plan::{Block, Plan, Role},
};
use crate::{input::Problem, units::Time};

pub fn wiring(rig: &Rig, file: &RigFile) -> Result<(), Problem> {
    let at = |device: &Device| file.devices.get(&device.name).map_or(0..0, |d| d.span.clone());
    for (index, device) in rig.devices.iter().enumerate() {
        for other in &rig.devices[..index] {
            neighbours(device, other).map_err(|problem| problem.at(at(device)))?;
        }
    }
    if Plan::of(rig, 0).reads.is_empty() {
        let message = format!("nothing is read from `{}`, the PLC", rig.devices[0].name);
        return Err(Problem::new(message, "give it a channel or a flag").at(at(&rig.devices[0])));
    }
    overlaps(rig, file)?;
    for line in rig.lines() {
        traffic(rig, &line).map_err(|(device, problem)| {
            let own = file.devices.get(&device.name).and_then(|entry| entry.poll.as_ref());
            let rigs = file.poll.as_ref().map(|poll| poll.span.clone());
            problem.at(own.map(|poll| poll.span.clone()).or(rigs).unwrap_or_else(|| at(device)))
        })?;
    }
    Ok(())
}

fn neighbours(device: &Device, other: &Device) -> Result<(), Problem> {
    let (a, b, place) = (&other.name, &device.name, device.transport.place());
    if place != other.transport.place() {
        Ok(())
    } else if device.transport != other.transport {
        let message = format!("`{a}` and `{b}` share {place} but not its settings");
        Err(Problem::new(message, "give both the same `baud`, `framing` and `protocol`"))
    } else if device.unit == other.unit {
        let message = format!("`{a}` and `{b}` are both unit {} on {place}", device.unit);
        Err(Problem::new(message, "give each its own `unit`, or make them one device"))
    } else {
        Ok(())
    }
}

/// Refuses two writers of one bit, and a write that would wipe a flag.
fn overlaps(rig: &Rig, file: &RigFile) -> Result<(), Problem> {
    let points: Vec<(Role, Point)> = rig.points().collect();
    let describe = |role| match role {
        Role::Setpoint(_) => format!("setpoint `{}`", rig.name_of(role)),
        _ => format!("`{}`", rig.name_of(role)),
    };
    let span = |role| match role {
        Role::Setpoint(index) => file.setpoints.get_index(index).map(|(_, e)| e.span.clone()),
        Role::Output(index) => file.outputs.get_index(index).map(|(_, e)| e.span.clone()),
        Role::Heartbeat => file.handshake.as_ref().map(|h| h.heartbeat.span.clone()),
        _ => file.handshake.as_ref().map(|h| h.mode.span.clone()),
    };
    for (index, &(role, point)) in points.iter().enumerate().filter(|(_, p)| p.0.is_written()) {
        for &(other_role, other) in &points[..index] {
            let Some((address, same_bits)) = meeting(&point, &other) else { continue };
            let shared = |p: &(Role, Point)| p.1.shared && meeting(&point, &p.1).is_some();
            let place = Block { table: point.table, start: address, count: 1 };
            let (ours, theirs) = (describe(role), describe(other_role));
            let problem = if other_role.is_written() && same_bits {
                Problem::new(
                    format!("{ours} and {theirs} both write {place}"),
                    format!("{theirs} takes {}; move one of them", Block::of(&other)),
                )
            } else if other_role == Role::ScanCounter && same_bits {
                Problem::new(format!("{ours} would overwrite {theirs} in {place}"), "move one")
            } else if !other_role.is_written()
                && !same_bits
                && !points.iter().any(|p| p.0.is_written() && shared(p))
                && !points
                    .iter()
                    .any(|p| p.0.is_written() && meeting(&other, &p.1).is_some_and(|m| m.1))
            {
                Problem::new(
                    format!("writing {ours} would clear {theirs}, which is also in {place}"),
                    "add shared = true, so that the other bits are left alone",
                )
            } else {
                continue;
            };
            return Err(Problem { span: span(role), ..problem });
        }
    }
    Ok(())
}

/// An address that two points have in common, and whether they claim the same bits of it.
fn meeting(a: &Point, b: &Point) -> Option<(u16, bool)> {
    let words = |point: &Point| point.addresses().zip(point.masks());
    let common = words(a).flat_map(|(address, mask)| {
        words(b)
            .filter(move |word| word.0 == address)
            .map(move |word| (address, word.1 & mask != 0))
    });
    common.filter(|_| (a.device, a.table) == (b.device, b.table)).min_by_key(|(_, same)| !same)
}

/// A device's seconds on the wire for each exchange of a poll.
fn exchange_times(rig: &Rig, index: usize) -> Vec<f64> {
    let device = &rig.devices[index];
    let exchanges = Plan::of(rig, index).exchanges(device);
    exchanges.into_iter().map(|bytes| device.exchange_time(bytes)).collect()
}

/// Refuses a poll that a line cannot carry.
fn traffic<'a>(rig: &'a Rig, line: &[usize]) -> Result<(), (&'a Device, Problem)> {
    let Some(baud) = rig.devices[line[0]].transport.line().map(|line| line.baud) else {
        return Ok(());
    };
    let times: Vec<Vec<f64>> = line.iter().map(|&index| exchange_times(rig, index)).collect();
    let mut used = 0.0;
    for (&index, own) in line.iter().zip(&times) {
        let device = &rig.devices[index];
        let exchanges = Plan::of(rig, index).exchanges(device);
        let mut needed: f64 = own.iter().sum();
        let mut detail = format!(
            "{} bytes in {} frames, each followed by {} of silence",
            exchanges.iter().sum::<usize>(),
            2 * exchanges.len(),
            Time(device.transport.silence())
        );
        // The PLC's neighbours get their turn between two of its polls, one exchange at a time.
        let turn = times[1..].iter().flatten().copied().fold(0.0, f64::max);
        if index == 0 && turn > 0.0 {
            needed += turn;
            detail += &format!(", and {} for the other devices on the line", Time(turn));
        }
        let watchdog = rig.handshake.as_ref().map_or(f64::INFINITY, |h| h.watchdog);
        let poll = if index == 0 { rig.poll } else { device.poll };
        let takes = format!("a poll of `{}` takes {} at {baud} baud", device.name, Time(needed));
        let shortest = (needed * 1e3).ceil();
        used += poll.map_or(0.0, |poll| own.iter().sum::<f64>() / poll);
        let problem = match poll {
            Some(poll) if needed > poll => Problem::new(
                format!("{takes}, but `poll` is {}", Time(poll)),
                format!(
                    "that is {detail}; write poll = \"{shortest} ms\" or more, or raise `baud`"
                ),
            ),
            _ if index == 0 && 2.0 * needed > watchdog => Problem::new(
                format!("{takes}, more than half of the watchdog's {}", Time(watchdog)),
                "raise `baud`, or lengthen `watchdog` here and in the PLC",
            ),
            _ if used > 1.0 => Problem::new(
                format!(
                    "the devices on {} need {:.0} % of the line's time at {baud} baud",
                    device.transport.place(),
                    used * 100.0
                ),
                "lengthen their `poll`, raise `baud`, or use a second line",
            ),
            _ => continue,
        };
        return Err((device, problem));
    }
    Ok(())
}

pub fn warnings(rig: &Rig, today: jiff::civil::Date) -> Vec<String> {
    let mut warnings = Vec::new();
    for (index, device) in rig.devices.iter().enumerate() {
        let (name, plan) = (&device.name, Plan::of(rig, index));
        let written = plan.cells.iter().flat_map(|cell| &cell.points);
        if index > 0 && !plan.cells.is_empty() {
            let names: Vec<&str> = written.map(|&(role, _)| rig.name_of(role)).collect();
            warnings.push(format!(
                "device `{name}` has no watchdog: piperig writes the safe value of {} on every way \
                 out, but after a power cut, a kill or a broken cable the last value stays; give \
                 it a limit of its own",
                names.join(" and ")
            ));
        }
        let wide = plan.cells.iter().find(|c| c.block.table == Table::Holding && c.block.count > 1);
        if let Some(cell) = wide.filter(|_| device.single_writes) {
            warnings.push(format!(
                "`{}` takes two writes on device `{name}`, and is wrong between them; have the \
                 device take it over only after its second register",
                rig.name_of(cell.points[0].0)
            ));
        }
        if index > 0
            && device.transport.shares_line(&rig.devices[0].transport)
            && let Some(poll) = rig.poll
        {
            let longest = exchange_times(rig, index).into_iter().fold(0.0, f64::max);
            let left = poll - exchange_times(rig, 0).iter().sum::<f64>() - longest;
            if left < device.timeout {
                warnings.push(format!(
                    "device `{name}` shares the PLC's line and must answer within the {} that a \
                     poll leaves free; if it is slower, lengthen `poll` or give it its own line",
                    Time(left)
                ));
            }
        }
    }
    for channel in &rig.channels {
        let Some(certificate) = &channel.certificate else { continue };
        if let Some(due) = certificate.due.filter(|due| *due < today) {
            let paper = match certificate.name.as_str() {
                "" => String::new(),
                name => format!(" (certificate {name})"),
            };
            warnings.push(format!(
                "the calibration of `{}`{paper} is overdue since {due}; have it calibrated again",
                channel.name
            ));
        }
    }
    warnings
}
