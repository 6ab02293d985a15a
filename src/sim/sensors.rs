//! From true values to the counts in the PLC's registers.

use super::Setup;
use crate::{
    rig::{Channel, Rig},
    units::Dimension,
};

/// What a sensor measures.
type Pick = fn(&Truth) -> f64;

/// The true values that sensors can measure.
#[derive(Clone, Copy, Debug, Default)]
pub struct Truth {
    pub force: f64,
    pub pressures: (f64, f64),
    pub stroke: f64,
    pub torque: f64,
    pub twist: f64,
    pub temperature: f64,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Health {
    #[default]
    Sound,
    Open,
    Frozen,
    /// So many samples are off by this share of the channel's span.
    Glitch(u32, f64),
}

#[derive(Clone, Debug)]
pub struct Sensor {
    pub channel: Channel,
    pub health: Health,
    measure: Pick,
    /// What a channel with no known role reads.
    resting: f64,
    /// The noise's largest swing.
    noise: f64,
    span: f64,
    last: Option<f64>,
}

impl Sensor {
    pub fn new(rig: &Rig, index: usize, channel: &Channel, setup: &Setup) -> Self {
        let range = rig.measurements.get(index).and_then(|measurement| measurement.range);
        let (low, high) = range.unwrap_or_else(|| rig.bounds(Some(index)));
        let span = Some(high - low).filter(|span| span.is_finite());
        let span = span.unwrap_or(match channel.dimension {
            Dimension::Force => setup.area() * setup.yield_strength,
            Dimension::Torque => 1e8,
            _ => 500.0,
        });
        let role: Option<(Pick, f64)> = match channel.name.as_str() {
            "force" => Some((|truth| truth.force, 1e-4 * span)),
            "p1" => Some((|truth| truth.pressures.0, 0.0075)),
            "p2" => Some((|truth| truth.pressures.1, 0.0075)),
            "stroke" => Some((|truth| truth.stroke, 0.002)),
            "torque" => Some((|truth| truth.torque, 1e-4 * span)),
            "twist" => Some((|truth| truth.twist, 0.01)),
            "temperature" => Some((|truth| truth.temperature, 0.15)),
            _ => None,
        };
        let resting = match (role, channel.dimension) {
            (Some(_), _) => 0.0,
            _ if (high - low).is_finite() => (low + high) / 2.0,
            (_, Dimension::Temperature) => 35f64.clamp(low, high),
            _ => channel.scaling.linear(100.0).clamp(low, high),
        };
        let (measure, noise) = role.unwrap_or((|_| 0.0, channel.scaling.scale.abs()));
        Self {
            channel: channel.clone(),
            health: Health::Sound,
            measure,
            resting,
            noise: noise * setup.noise,
            span,
            last: None,
        }
    }

    pub fn read(&mut self, truth: &Truth, random: &mut fastrand::Rng) -> f64 {
        // The sum of two even draws is bell-shaped enough, and has no tail to raise an alarm.
        let bits = random.u64(..);
        let draw = (f64::from(bits as i32) + f64::from((bits >> 32) as i32)) / 2f64.powi(32);
        let mut value = (self.measure)(truth) + self.resting + self.noise * draw;
        let Channel { scaling, point, .. } = &self.channel;
        match (&mut self.health, self.last) {
            (Health::Open, _) => return point.kind.broken(),
            (Health::Frozen, Some(last)) => return last,
            (Health::Glitch(samples @ 1.., size), _) => {
                *samples -= 1;
                value += *size * self.span;
            }
            _ => {}
        }
        // A sound transmitter saturates at the ends of its range.
        let (low, high) = scaling.valid.unwrap_or((f64::MIN, f64::MAX));
        let counts = point.kind.nearest(scaling.counts(value).clamp(low, high));
        *self.last.insert(counts)
    }
}
