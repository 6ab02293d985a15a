//! A channel's tare, which lives in the rig file so that every run keeps it.

use super::{Channel, Rig, file::RigFile};
use crate::{
    input::{Refusal, Source},
    units::{Dimension, significant},
};

/// A larger share of the range is more likely a load than a zero error.
const USUAL: f64 = 0.05;

/// The channels to tare so that a measurement reads zero.
pub fn channels(rig: &Rig, measurement: usize) -> Result<Vec<usize>, Refusal> {
    let Some(channel) = rig.channels.get(measurement) else {
        return Ok([rig.roles.p1, rig.roles.p2].into_iter().flatten().collect());
    };
    let help = match channel.dimension {
        Dimension::Temperature => "correct a temperature with `calibration` or `offset`",
        _ if Some(measurement) == rig.roles.stroke => {
            "a run counts stroke from its own start, and a tare would move the rig's limits"
        }
        _ => return Ok(vec![measurement]),
    };
    Err(Refusal::new(format!("`{}` takes no tare", channel.name), help))
}

/// Refuses a tare that would hide a real load from the limits.
pub fn check_size(rig: &Rig, index: usize, tare: f64) -> Result<(), Refusal> {
    let measurement = &rig.measurements[index];
    let (low, high) = measurement.range.unwrap_or_else(|| rig.bounds(Some(index)));
    let size = [low, high].into_iter().filter(|end| end.is_finite()).map(f64::abs).reduce(f64::max);
    match size.filter(|size| tare.abs() > USUAL * size) {
        None => Ok(()),
        Some(size) => {
            let [tare, size] = [tare, size].map(|value| measurement.dimension.show(value));
            Err(Refusal::new(
                format!("`{}` reads {tare}, more than 5 % of {size}", measurement.name),
                "unload the rig first, or add --large if this really is its zero",
            ))
        }
    }
}

/// The rig file with this tare, and all else as it was.
pub fn record(source: &Source, channel: &Channel, tare: f64) -> Result<Source, Refusal> {
    let file: RigFile = source.parse().map_err(|problem| source.refuse(problem))?;
    let changed = || Refusal::new("the rig file has changed meanwhile", "try again");
    let entry = file.channels.get(&channel.name).ok_or_else(changed)?;
    let (unit, size) = channel.dimension.display();
    let unit = if unit.is_empty() { "counts" } else { unit };
    // With a fourth decimal, no reader can take the point for a thousands mark.
    let number = significant(tare / size, 5);
    let grouped = number.split_once('.').is_some_and(|(_, decimals)| decimals.len() == 3);
    let value = format!("\"{number}{} {unit}\"", if grouped { "0" } else { "" });

    let mut text = source.text.clone();
    let address = &entry.address.span;
    let line_start = text[..address.start].rfind('\n').map_or(0, |at| at + 1);
    if let Some(old) = &entry.tare {
        text.replace_range(old.span.clone(), &value);
    } else if text[entry.span.start..].starts_with('{') {
        text.insert_str(address.end, &format!(", tare = {value}"));
    } else {
        let key = text[line_start..address.start].replace("address", "tare");
        text.insert_str(line_start, &format!("{key}{value}\n"));
    }
    let edited = Source::new(&source.name, text);
    Rig::parse(&edited)?;
    Ok(edited)
}
