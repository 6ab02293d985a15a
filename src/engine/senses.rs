//! What the rig measures now: as it reads, and with glitches held back.

use super::AGREEING;
use crate::{
    programme::{Axes, Axis},
    rig::{Flags, Readings, Rig, Sample},
};

#[derive(Clone, Debug)]
pub struct Senses {
    pub raw: Readings,
    pub flags: Flags,
    /// The steady value of each axis, with stroke counted from `zero`.
    pub axes: Axes<Option<f64>>,
    /// The rig's stroke at the start of the run.
    pub zero: f64,
    /// The last temperature that could be read.
    pub warmth: Option<f64>,
    steady: Vec<Steady>,
    places: Axes<Option<usize>>,
}

/// Follows a measurement without delay, unless it leaps: a leap must last to be believed.
#[derive(Clone, Debug, Default)]
struct Steady {
    value: Option<f64>,
    /// The largest recent change from one sample to the next.
    pace: f64,
    doubted: u32,
    resolution: f64,
    /// How many samples make three readings of its device.
    agreeing: u32,
}

impl Steady {
    fn observe(&mut self, new: Option<f64>) {
        let change = new.zip(self.value).map(|(new, old)| (new - old).abs());
        let usual = (4.0 * self.pace + 3.0 * self.resolution) * f64::from(self.doubted + 1);
        let plausible = change.map_or(self.value.is_none(), |change| change <= usual);
        if !plausible && self.doubted + 1 < self.agreeing {
            self.doubted += 1;
            return;
        }
        // The floor keeps the decay out of subnormal numbers, which are slow.
        let change = change.unwrap_or_default() / f64::from(self.doubted + 1);
        self.pace = change.max(0.98 * self.pace).max(1e-12);
        (self.value, self.doubted) = (new, 0);
    }
}

impl Senses {
    pub fn new(rig: &Rig) -> Self {
        let steady = rig.measurements.iter().enumerate().map(|(index, measurement)| {
            let device = rig.channels.get(index).map_or(0, |channel| channel.point.device);
            let own = rig.devices.get(device).and_then(|device| device.poll).filter(|_| device > 0);
            let repeats = own.map_or(1.0, |poll| (poll / rig.nominal_poll()).ceil().max(1.0));
            let agreeing = (AGREEING - 1) * repeats as u32 + if repeats > 1.0 { 2 } else { 1 };
            Steady { resolution: measurement.resolution, agreeing, ..Steady::default() }
        });
        Self {
            raw: Readings::default(),
            flags: Flags::default(),
            axes: Axes::default(),
            zero: 0.0,
            warmth: None,
            steady: steady.collect(),
            places: Axes::from_fn(|axis| axis.measurement(rig)),
        }
    }

    pub fn update(&mut self, rig: &Rig, sample: &Sample) {
        self.raw.update(rig, sample);
        self.flags = sample.flags;
        self.steady.iter_mut().zip(&self.raw.0).for_each(|(steady, new)| steady.observe(*new));
        self.count_from(self.zero);
        self.warmth = self.axes[Axis::Temperature].or(self.warmth);
    }

    pub fn count_from(&mut self, zero: f64) {
        self.zero = zero;
        self.axes = Axes::from_fn(|axis| self.value(self.places[axis]?));
    }

    /// A measurement without its glitches, with stroke counted from the start of the run.
    pub fn value(&self, measurement: usize) -> Option<f64> {
        let relative = self.places[Axis::Stroke] == Some(measurement);
        Some(self.steady[measurement].value? - if relative { self.zero } else { 0.0 })
    }

    /// How many samples in a row must show something before this measurement is believed.
    pub fn agreeing(&self, measurement: usize) -> u32 {
        self.steady[measurement].agreeing
    }

    /// The size of one count of an axis.
    pub fn resolution(&self, axis: Axis) -> f64 {
        self.places[axis].map_or(0.0, |index| self.steady[index].resolution)
    }

    /// Whether an axis carries more than noise, in a test that goes up to `largest`.
    pub fn is_loaded(&self, axis: Axis, largest: f64) -> bool {
        let noise = (0.01 * largest).max(10.0 * self.resolution(axis));
        self.axes[axis].is_some_and(|load| load.abs() > noise)
    }
}
