//! `piperig tare`

use std::{
    fs,
    io::{self, Write},
    os::unix::fs::{MetadataExt, fchown},
    path::Path,
};

use serde_json::{Value, json};

use crate::{
    cli::{Common, Failure, print, print_json},
    input::{Refusal, Source, suggest},
    link::{Link, Options, now},
    rig::{Rig, tare},
};

/// Seconds over which the readings are averaged.
const AVERAGING: f64 = 1.0;

#[derive(clap::Args)]
pub struct Args {
    /// The channels that should read zero now; `force` means p1 and p2 where it comes from them
    #[arg(required = true, value_name = "CHANNEL")]
    channels: Vec<String>,
    /// Take a tare of more than 5 % of the channel's range
    #[arg(long)]
    large: bool,
}

pub fn run(args: &Args, common: &Common) -> Result<(), Failure> {
    let rig = common.rig()?;
    let path = common.rig_file().unwrap_or_default();
    let mut channels = Vec::new();
    for name in &args.channels {
        let known = rig.measurements.iter().map(|m| m.name.as_str());
        let unknown =
            || Refusal::new(format!("the rig has no channel `{name}`"), suggest(name, known));
        channels.extend(tare::channels(&rig, rig.measurement(name).ok_or_else(unknown)?)?);
    }
    let means = means(&rig, &channels, common.link())?;

    let (mut source, mut taken) = (Source::read(&path)?, Vec::new());
    for (&index, mean) in channels.iter().zip(means) {
        let channel = &rig.channels[index];
        let value = channel.tare + mean;
        if !args.large {
            tare::check_size(&rig, index, value)?;
        }
        source = tare::record(&source, channel, value)?;
        taken.push((channel, value));
    }
    replace(&path, &source.text).map_err(|error| {
        Failure::new(format!("cannot write {}: {error}", path.display()), "check its permissions")
    })?;
    if common.json {
        let entries = taken.iter().map(|(channel, value)| {
            let (unit, size) = channel.dimension.display();
            (channel.name.clone(), json!({ "tare": value / size, "unit": unit }))
        });
        return print_json(&entries.collect::<Value>());
    }
    for (channel, value) in taken {
        let (new, old) = (channel.dimension.show(value), channel.dimension.show(channel.tare));
        print(format_args!("{}: tare {new}, was {old}", channel.name))?;
    }
    print(format_args!("Written to {}; each run keeps a copy of it.", path.display()))
}

fn means(rig: &Rig, channels: &[usize], options: Options) -> Result<Vec<f64>, Failure> {
    let failed = |error: crate::link::LinkError| Failure::Failed(error.to_string());
    let mut link = Link::new(rig, options).map_err(failed)?;
    let (mut sums, mut count, mut end) = (vec![0.0; channels.len()], 0.0, f64::MAX);
    while now() < end {
        let sample = link.exchange(None).map_err(failed)?;
        end = end.min(sample.time + AVERAGING);
        for (sum, &index) in sums.iter_mut().zip(channels) {
            let channel = &rig.channels[index];
            let value = sample.counts[index].and_then(|counts| channel.scaling.value(counts));
            let invalid = || {
                Failure::new(
                    format!("`{}` has no valid reading", channel.name),
                    "see `piperig probe`",
                )
            };
            *sum += value.ok_or_else(invalid)?;
        }
        count += 1.0;
        link.wait_until(end.min(sample.time + rig.nominal_poll()));
    }
    Ok(sums.into_iter().map(|sum| sum / count).collect())
}

/// Whole or not at all, with the owner and permissions that it had.
fn replace(path: &Path, text: &str) -> io::Result<()> {
    let path = fs::canonicalize(path)?;
    let old = fs::OpenOptions::new().write(true).open(&path)?.metadata()?;
    let mut new = tempfile::NamedTempFile::new_in(path.parent().unwrap_or(Path::new("/")))?;
    new.write_all(text.as_bytes())?;
    // Only root may give a file away; the group is what lets the daemon read it.
    fchown(&new, Some(old.uid()), Some(old.gid()))
        .or_else(|_| fchown(&new, None, Some(old.gid())))?;
    new.as_file().set_permissions(old.permissions())?;
    new.as_file().sync_all()?;
    new.persist(path).map(drop).map_err(|error| error.error)
}
