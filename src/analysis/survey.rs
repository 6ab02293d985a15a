//! The first pass over the samples: what every channel did, and so what kind of test it was.

use sha2::{Digest, Sha256};

use super::{Envelope, Extent, Section, Signal, Spans, Subject, Trace, rainflow::Rainflow};
use crate::{store, units::Dimension};

pub struct Survey {
    pub samples: u64,
    pub time: Extent,
    pub channels: Vec<Channel>,
    /// Of the load, up to the fracture.
    pub rainflow: Rainflow,
    /// How often the cycle number jumps, because waveforms were not kept.
    pub skips: u64,
    /// Twist against the size of the torque, wherever that is larger than ever before.
    pub first_twist: Envelope,
    pub torque_twist: Trace,
    pub equivalent_stress: Extent,
    /// SHA-256 in hexadecimal.
    pub checksum: String,
}

pub struct Channel {
    pub signal: Signal,
    /// Against time.
    pub curve: Envelope,
    pub missing: u64,
    sum: f64,
}

impl Survey {
    pub fn take(subject: &Subject, spans: &Spans) -> store::Result<Self> {
        let layout = &subject.run.layout;
        let channel = |index| {
            let signal = Signal::column(layout, index);
            Channel { signal, curve: Envelope::default(), missing: 0, sum: 0.0 }
        };
        let mut survey = Self {
            samples: 0,
            time: Extent::default(),
            channels: (0..layout.columns.len()).map(channel).collect(),
            rainflow: Rainflow::default(),
            skips: 0,
            first_twist: Envelope::default(),
            torque_twist: Trace::default(),
            equivalent_stress: Extent::default(),
            checksum: String::new(),
        };
        let [torque, twist, mises] =
            ["torque", "twist", "equivalent_stress"].map(|name| subject.signals.get(name));
        let load = subject.signals.load();
        let broken = subject.intact_until();
        let (mut hash, mut bytes) = (Sha256::new(), Vec::new());
        let (mut cycle, mut largest_torque, mut counted) = (None, 0.0, 0);
        // A cycle whose waveform was not kept counts with its valley and peak.
        let fill = |rainflow: &mut Rainflow, after: u64, until: u64| {
            if until <= after || !subject.has_own_cycles() {
                return Ok(());
            }
            subject.reader.cycles(subject.run.summary.run, after + 1..=until, |cycle| {
                let chosen = spans.contains(cycle.start.midpoint(cycle.end));
                if let Some((valley, peak)) = cycle.force.filter(|_| chosen) {
                    [valley, peak].into_iter().for_each(|force| rainflow.push(force));
                }
                store::Result::Ok(())
            })
        };
        subject.scan(spans, |row| {
            survey.samples += 1;
            survey.time.push(row.time);
            let before = cycle.replace(row.cycle).unwrap_or(row.cycle);
            survey.skips += u64::from(row.cycle > before.saturating_add(1));
            fill(&mut survey.rainflow, counted, row.cycle.saturating_sub(1))?;
            counted = row.cycle.max(counted);
            bytes.extend(row.time.to_le_bytes());
            for (channel, value) in survey.channels.iter_mut().zip(row.values) {
                if row.after_gap || value.is_none() {
                    channel.curve.lift();
                }
                match *value {
                    Some(value) => {
                        channel.curve.push(row.time, value);
                        channel.sum += value;
                    }
                    None => channel.missing += 1,
                }
                bytes.extend(value.map_or([0xff; 8], f64::to_le_bytes));
            }
            if bytes.len() >= 1 << 16 {
                hash.update(&bytes);
                bytes.clear();
            }
            let value = |signal: Option<&Signal>| signal?.value(row);
            if let Some((torque, twist)) = value(torque).zip(value(twist)) {
                if row.after_gap {
                    survey.torque_twist.lift();
                }
                survey.torque_twist.push(twist, torque);
                if torque.abs() > largest_torque && row.time < broken {
                    largest_torque = torque.abs();
                    survey.first_twist.push(largest_torque, twist * torque.signum());
                }
            }
            if row.time < broken {
                value(load).into_iter().for_each(|load| survey.rainflow.push(load));
                value(mises).into_iter().for_each(|stress| survey.equivalent_stress.push(stress));
            }
            Ok(())
        })?;
        fill(&mut survey.rainflow, counted, subject.run.summary.standing.cycles)?;
        hash.update(bytes);
        survey.checksum = hash.finalize().iter().map(|byte| format!("{byte:02x}")).collect();
        survey.channels.retain(|channel| channel.missing < survey.samples);
        Ok(survey)
    }

    pub fn channel(&self, name: &str) -> Option<&Channel> {
        self.channels.iter().find(|channel| channel.signal.name == name)
    }

    pub fn extent(&self, name: &str) -> Extent {
        self.channel(name).map(|channel| channel.curve.extent()).unwrap_or_default()
    }

    /// Whether a channel did more than show its noise.
    pub fn moved(&self, subject: &Subject, name: &str) -> bool {
        match (self.channel(name), self.extent(&format!("{name}_set")).known()) {
            (Some(_), Some(set)) if name == "torque" => set.magnitude() > 0.0,
            (Some(channel), _) => subject.moves(&channel.signal, channel.curve.extent()),
            (None, _) => false,
        }
    }

    pub fn mean(&self, channel: &Channel) -> f64 {
        channel.sum / (self.samples - channel.missing) as f64
    }

    /// The extremes of every measured channel.
    pub fn section(&self) -> Section {
        let method = "The least and the greatest sample of each channel, unfiltered.";
        let mut section = Section::new("extremes", "Extremes", method);
        section.offer("samples", "Samples", Dimension::Count, Some(self.samples as f64));
        for Channel { signal, curve, .. } in &self.channels {
            let (Signal { name, dimension, .. }, extent) = (signal, curve.extent());
            for (end, value) in [("min", extent.min), ("max", extent.max)] {
                let (key, label) = (format!("{name}_{end}"), format!("{}, {end}", signal.label()));
                section.offer(
                    &key,
                    &label,
                    *dimension,
                    Some(value).filter(|_| !name.ends_with("_set")),
                );
            }
        }
        section
    }
}
