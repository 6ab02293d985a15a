//! Puts a run's samples into the registers of a rig, which need not be the one that made it.

use crate::{
    analysis::{Row, Signal, Subject},
    input::Refusal,
    rig::{Channel, Flags, Rig, Sample},
    units::Dimension,
};

/// What a healthy rig shows, for flags that the run did not record.
const USUALLY_SET: [&str; 6] =
    ["ready", "running", "clamps_closed", "remote", "coil_water", "jacket_drained"];
const ROOM_TEMPERATURE: f64 = 20.0;

enum Part {
    Recorded(Signal),
    /// The rig's stroke, which is the run's plus its zero; none is found from the first sample.
    Stroke(Signal, Option<f64>),
    /// The pressure that gives a force, on an area that is negative where it pushes.
    Chamber(Signal, f64),
    AtRest(f64),
}

pub struct Stage {
    channels: Vec<(Channel, Part)>,
    /// For each of the rig's flags: its index in the run, and its value if it is not there.
    flags: Vec<(Option<usize>, bool)>,
}

impl Stage {
    /// Channels and flags are matched by their names.
    pub fn new(subject: &Subject, rig: &Rig) -> Result<Self, Refusal> {
        let signal = |name: &str, dimension| {
            subject.signals.get(name).filter(|signal| signal.dimension == dimension).cloned()
        };
        let mut channels = Vec::new();
        for channel in &rig.channels {
            let area = rig.cylinder.as_ref().and_then(|cylinder| match channel.name.as_str() {
                "p1" => Some(cylinder.annulus),
                "p2" => Some(-cylinder.piston),
                _ => None,
            });
            let same_rig =
                subject.rig.as_ref().is_some_and(|own| own.source.text == rig.source.text);
            let chamber = signal("force", Dimension::Force).zip(area).filter(|_| !same_rig);
            let part = match (chamber, signal(&channel.name, channel.dimension)) {
                (Some((force, area)), _) => Part::Chamber(force, area),
                (_, Some(stroke)) if channel.name == "stroke" => {
                    Part::Stroke(stroke, same_rig.then_some(subject.run.stroke_zero))
                }
                (_, Some(signal)) => Part::Recorded(signal),
                _ if channel.dimension == Dimension::Temperature => Part::AtRest(ROOM_TEMPERATURE),
                _ => Part::AtRest(0.0),
            };
            channels.push((channel.clone(), part));
        }
        if channels.iter().all(|channel| matches!(channel.1, Part::AtRest(_))) {
            let message = format!("{} has none of the channels of {}", subject.name(), rig.name);
            let help =
                "give a file's missing units, as in --unit force=kN, or another rig with --config";
            return Err(Refusal::new(message, help));
        }
        let flag = |name: &str| {
            (subject.rig.as_ref().and_then(|own| own.flag(name)), USUALLY_SET.contains(&name))
        };
        Ok(Self { channels, flags: rig.flags.iter().map(|bit| flag(&bit.name)).collect() })
    }

    /// The rig's channels of which the run knows nothing.
    pub fn at_rest(&self) -> Vec<&str> {
        let resting = self.channels.iter().filter(|channel| matches!(channel.1, Part::AtRest(_)));
        resting.map(|channel| channel.0.name.as_str()).collect()
    }

    pub fn sample(&mut self, row: &Row, recorded: Flags) -> Sample {
        let counts = self.channels.iter_mut().map(|(channel, part)| {
            let value = match part {
                Part::Recorded(signal) => signal.value(row)?,
                Part::Stroke(signal, zero) => {
                    signal.value(row).map(|v| v + *zero.get_or_insert(-v))?
                }
                Part::Chamber(force, area) => (force.value(row)? / *area).max(0.0),
                Part::AtRest(value) => *value,
            };
            Some(channel.point.kind.nearest(channel.scaling.counts(value)))
        });
        let mut flags = Flags::default();
        for (index, &(own, usual)) in self.flags.iter().enumerate() {
            flags.put(index, recorded.get(own).unwrap_or(usual));
        }
        Sample { time: row.time, counts: counts.collect(), flags, ..Sample::default() }
    }
}
