//! Whether the devices beside the PLC answer.

use super::Event;
use crate::{
    detect::Watch,
    programme::{Axis, Programme},
    rig::{Rig, Sample},
};

/// Seconds of silence after which a device counts as lost, unless it is polled more slowly still.
const PATIENCE: f64 = 10.0;

#[derive(Clone, Debug)]
struct Device {
    index: usize,
    name: String,
    channels: Vec<usize>,
    /// A bit for each of its flags.
    flags: u64,
    needed: bool,
    patience: f64,
    heard: Option<f64>,
    lost: bool,
}

#[derive(Clone, Debug)]
pub struct Presence(Vec<Device>);

impl Device {
    fn answers(&self, sample: &Sample) -> bool {
        if self.channels.is_empty() && self.flags == 0 {
            // One that is only written to has no reading to show for it.
            return !sample.failing.contains(&self.index);
        }
        let reads = |channel: &usize| sample.counts.get(*channel).is_some_and(Option::is_some);
        self.channels.iter().any(reads) || sample.flags.known & self.flags != 0
    }
}

/// Whether a programme needs a setpoint or an output of this device.
fn drives(rig: &Rig, programme: &Programme, device: usize) -> bool {
    let used = |axis: Axis| programme.plan.reach[axis].is_some();
    let mut setpoints = rig.setpoints.iter().filter(|setpoint| setpoint.point.device == device);
    let axis = |name: &str| Axis::ALL.into_iter().find(|axis| axis.name() == name);
    setpoints.any(|setpoint| used(axis(&setpoint.name).unwrap_or(Axis::Force)))
        || used(Axis::Temperature) && rig.outputs.iter().any(|output| output.point.device == device)
}

impl Presence {
    /// The run cannot do without these measurements and flags, nor without what `programme` drives.
    pub fn new(
        rig: &Rig,
        programme: Option<&Programme>,
        measurements: &[usize],
        flags: &[usize],
    ) -> Self {
        let devices = rig.devices.iter().enumerate().skip(1).map(|(index, device)| {
            let channels = 0..rig.channels.len();
            let channels: Vec<usize> =
                channels.filter(|c| rig.channels[*c].point.device == index).collect();
            let own = (0..rig.flags.len()).filter(|flag| rig.flags[*flag].point.device == index);
            Device {
                index,
                name: device.name.clone(),
                needed: programme.is_some_and(|programme| drives(rig, programme, index))
                    || channels.iter().any(|c| measurements.contains(c))
                    || own.clone().any(|f| flags.contains(&f)),
                flags: own.map(|flag| 1 << flag).sum(),
                channels,
                patience: PATIENCE.max(5.0 * device.poll.unwrap_or_default()),
                heard: None,
                lost: false,
            }
        });
        Self(devices.collect())
    }

    /// A device that the run needs, and that has no part in this sample.
    pub fn silent(&self, sample: &Sample) -> Option<&str> {
        self.0
            .iter()
            .find(|device| device.needed && !device.answers(sample))
            .map(|d| d.name.as_str())
    }

    /// An event if a device has been lost or is back, and whether the run cannot go on.
    pub fn observe(
        &mut self,
        now: f64,
        sample: &Sample,
        watch: &mut Watch,
    ) -> Option<(Event, bool)> {
        let mut news = None;
        for device in &mut self.0 {
            let answers = device.answers(sample);
            device.channels.iter().for_each(|channel| watch.absent(*channel, !answers));
            let heard = device.heard.get_or_insert(now);
            if answers {
                *heard = now;
            }
            let lost = now - *heard > device.patience;
            if lost != device.lost && news.is_none() {
                device.lost = lost;
                let name = &device.name;
                let event = match lost {
                    true => Event::new(
                        now,
                        "alarm",
                        format!("Device `{name}` does not answer; check its cable and power."),
                    ),
                    false => Event::new(now, "gap", format!("Device `{name}` answers again.")),
                };
                news = Some((event.because("device"), lost && device.needed));
            }
        }
        news
    }
}
