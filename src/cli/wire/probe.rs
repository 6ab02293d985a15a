//! `piperig probe`

use std::io::{self, IsTerminal};

use serde_json::{Value, json};

use super::reading::{self, Reading};
use crate::{
    cli::{Common, Failure, print, print_json, tell},
    link::{Cause, LinkError, Survey, now, sleep_until},
    rig::{Bit, Rig},
    units::Time,
};

#[derive(clap::Args)]
pub struct Args {
    /// Read again twice a second until Ctrl-C, for comparing with the rig's gauges
    #[arg(long, conflicts_with = "json")]
    watch: bool,
    /// If a device does not answer, try all 247 unit ids, each with the device's full time-out
    #[arg(long, conflicts_with = "watch")]
    scan: bool,
}

pub fn run(args: &Args, common: &Common) -> Result<(), Failure> {
    let rig = common.rig()?;
    let options = common.link();
    let survey =
        || (0..rig.devices.len()).map(|i| Survey::of(&rig, i, options)).collect::<Vec<_>>();
    if args.watch {
        let home = if io::stdout().is_terminal() { "\x1b[H\x1b[J" } else { "\n" };
        loop {
            let (began, surveys) = (now(), survey());
            print(format_args!("{home}{}", text(&rig, &surveys)))?;
            surveys.iter().flat_map(|survey| &survey.failures).try_for_each(print)?;
            sleep_until(began + 0.5);
        }
    }

    let surveys = survey();
    if !common.json {
        print(text(&rig, &surveys))?;
    }
    let mut errors = Vec::new();
    for (index, survey) in surveys.iter().enumerate() {
        let explained = survey.failures.iter().map(|failure| {
            tell(format_args!("error: {} {}", failure.device, failure.what()));
            let cure = Survey::cure(&rig, index, &failure.cause, args.scan, options);
            let help = cure.unwrap_or_else(|| last_resort(failure, args.scan));
            tell(format_args!("  = help: {help}"));
            json!({ "message": failure.what(), "help": help })
        });
        errors.push(explained.collect::<Vec<_>>());
    }
    let warnings = warnings(&rig, &surveys);
    warnings.iter().for_each(|warning| tell(format_args!("warning: {warning}")));
    if common.json {
        print_json(&as_json(&rig, &surveys, &errors, &warnings))?;
    }
    if errors.iter().all(Vec::is_empty) { Ok(()) } else { Err(Failure::Reported) }
}

fn last_resort(failure: &LinkError, scanned: bool) -> String {
    let help = failure.help();
    match failure.cause {
        Cause::Timeout(_) if scanned => format!("{help}; no other usual setting was answered"),
        Cause::Timeout(_) => {
            format!("{help}; no other usual setting was answered; --scan tries more")
        }
        _ => help.into(),
    }
}

fn warnings(rig: &Rig, surveys: &[Survey]) -> Vec<String> {
    let mut warnings = rig.warnings(jiff::ZonedDateTime::now().date());
    if surveys.iter().any(|survey| survey.scanning == Some(false)) {
        warnings.push(
            "the scan counter stands still: the PLC is stopped, or the addresses are off by one"
                .into(),
        );
    }
    for (index, (device, survey)) in rig.devices.iter().zip(surveys).enumerate() {
        let reading: f64 = survey.replies.iter().map(|reply| reply.round_trip).sum();
        let poll = if index == 0 { rig.poll } else { device.poll };
        if let Some(poll) = poll.filter(|poll| reading > *poll && survey.failures.is_empty()) {
            let (name, reading, poll) = (&device.name, Time(reading), Time(poll));
            warnings
                .push(format!("reading `{name}` took {reading}, more than its `poll` of {poll}"));
        }
    }
    warnings
}

/// A flag's raw counts and its meaning.
fn flag(surveys: &[Survey], Bit { point, .. }: &Bit) -> Option<(f64, bool)> {
    let counts = point.decode(surveys.get(point.device)?.words(point)?)?;
    Some((counts, point.is_on(counts)))
}

fn text(rig: &Rig, surveys: &[Survey]) -> String {
    let mut lines = Vec::new();
    for (device, survey) in rig.devices.iter().zip(surveys) {
        lines.push(format!("{device}{}", if survey.simulated { ", simulated" } else { "" }));
        let replies = survey.replies.iter();
        lines.extend(replies.map(|r| format!("  {}: round trip {}", r.block, Time(r.round_trip))));
    }
    if surveys.iter().all(|survey| survey.replies.is_empty()) {
        return lines.join("\n");
    }
    let names = rig.measurements.iter().map(|m| &m.name).chain(rig.flags.iter().map(|f| &f.name));
    let width = names.map(|name| name.len()).fold(7, usize::max);
    let row = |[name, address, registers, raw, value]: [&str; 5]| {
        format!("{name:width$}  {address:22}  {registers:9}  {raw:>12}  {value}")
    };
    lines.push(format!(
        "\n{}",
        row(["channel", "address on the wire", "registers", "raw", "value"])
    ));
    for reading in reading::all(rig, surveys) {
        let Reading { name, address, registers, raw, shown, .. } = &reading;
        lines.push(row([name, address, registers, raw, shown]));
        lines.extend(reading.notes().iter().map(|note| format!("{:width$}    {note}", "")));
    }
    if !rig.flags.is_empty() {
        lines.push(format!("\n{}", row(["flag", "address on the wire", "", "raw", "value"])));
    }
    for bit in &rig.flags {
        let (raw, value) = flag(surveys, bit)
            .map_or((String::new(), "no answer".into()), |(raw, on)| {
                (raw.to_string(), on.to_string())
            });
        lines.push(row([&bit.name, &reading::address(&bit.point), "", &raw, &value]));
    }
    lines.join("\n")
}

fn as_json(rig: &Rig, surveys: &[Survey], errors: &[Vec<Value>], warnings: &[String]) -> Value {
    let devices = rig.devices.iter().zip(surveys).zip(errors).map(|((device, survey), errors)| {
        let requests = survey.replies.iter().map(|reply| {
            json!({
                "table": reply.block.table.key(),
                "address": reply.block.start,
                "count": reply.block.count,
                "round_trip_ms": reply.round_trip * 1e3,
            })
        });
        let device_json = json!({
            "simulated": survey.simulated,
            "requests": requests.collect::<Value>(),
            "errors": errors,
        });
        (device.name.clone(), device_json)
    });
    let channels = reading::all(rig, surveys).into_iter().map(|r| (r.name.clone(), r.json()));
    let flags =
        rig.flags.iter().map(|bit| (bit.name.clone(), json!(flag(surveys, bit).map(|f| f.1))));
    json!({
        "devices": devices.collect::<Value>(),
        "channels": channels.collect::<Value>(),
        "flags": flags.collect::<Value>(),
        "warnings": warnings,
    })
}
