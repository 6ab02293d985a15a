//! An axis's unit, ends and ticks.

use std::ops::Range;

use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, Ranged, ValueFormatter};

use super::diagram::Axis;
use crate::{
    analysis::{Extent, Quantity, System, Unit},
    units::Dimension,
};

/// Takes values in internal units, and puts its ticks at round values of the unit shown.
#[derive(Clone, Debug)]
pub struct Scale {
    pub heading: String,
    unit: Unit,
    logarithmic: bool,
    /// In the unit shown, or its logarithm; so are the ticks.
    ends: (f64, f64),
    ticks: Vec<f64>,
    decimals: usize,
}

impl Scale {
    /// A scale with about so many ticks that holds the values.
    pub fn new(axis: &Axis, system: System, values: Extent, ticks: f64) -> Self {
        let values = values.known().unwrap_or(Extent { min: 1.0, max: 1.0 });
        let lack = (axis.least_span - values.range()).max(0.0);
        let values = Extent { min: values.min - lack / 2.0, max: values.max + lack / 2.0 };
        let time = axis.quantity == Quantity::Of(Dimension::Time);
        let unit = if time { time_unit(values.range()) } else { system.unit(axis.quantity) };
        let (heading, logarithmic) = (unit.heading(&axis.label), axis.logarithmic);
        let mut scale =
            Self { heading, unit, logarithmic, ends: (0.0, 1.0), ticks: Vec::new(), decimals: 0 };
        let (mut low, mut high) = (scale.shown(values.min), scale.shown(values.max));
        if high - low <= 1e-9 * high.abs() {
            let room = if high == 0.0 { 1.0 } else { 0.1 * high.abs() };
            (low, high) = (low - room, high + room);
        }
        let whole = logarithmic || axis.quantity == Quantity::Of(Dimension::Count) && high >= 2.0;
        let step = round_step((high - low) / ticks).max(if whole { 1.0 } else { 0.0 });
        let (first, last) = ((low / step).floor(), (high / step).ceil());
        // Noise just past a tick must not cost a whole division.
        let room = 0.025 * (high - low);
        scale.ends = if time {
            (if low - first * step < room { first * step } else { low }, high + 0.4 * room)
        } else if logarithmic {
            (first * step, last * step)
        } else {
            let near = |end: f64, tick: f64| (end - tick).abs() < 0.6 * step;
            let start = if near(low, first * step) { first * step } else { low - room };
            let end = if near(high, last * step) { last * step } else { high };
            (if low == 0.0 { 0.0 } else { start.min(low - room) }, end.max(high + room))
        };
        let inside = scale.ends.0 - 1e-6 * step..=scale.ends.1 + 1e-6 * step;
        let all =
            (0..=(last - first).clamp(0.0, 40.0) as u32).map(|n| (first + f64::from(n)) * step);
        scale.ticks = all.filter(|tick| inside.contains(tick)).collect();
        scale.decimals = (-step.log10().floor()).clamp(0.0, 12.0) as usize;
        scale
    }

    fn shown(&self, value: f64) -> f64 {
        let value = self.unit.convert(value);
        if self.logarithmic { value.log10() } else { value }
    }

    fn internal(&self, shown: f64) -> f64 {
        let value = if self.logarithmic { 10f64.powf(shown) } else { shown };
        (value - self.unit.offset) * self.unit.size
    }
}

fn time_unit(span: f64) -> Unit {
    let (symbol, size) = match span {
        ..=600.0 => ("s", 1.0),
        ..=10_800.0 => ("min", 60.0),
        ..=345_600.0 => ("h", 3600.0),
        _ => ("d", 86_400.0),
    };
    Unit { symbol, size, offset: 0.0 }
}

/// The nearest of 1, 2 and 5 times a power of ten.
fn round_step(step: f64) -> f64 {
    let decade = 10f64.powf(step.log10().floor());
    decade
        * match step / decade {
            ..1.5 => 1.0,
            ..3.2 => 2.0,
            ..7.1 => 5.0,
            _ => 10.0,
        }
}

impl Ranged for Scale {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, value: &f64, limit: (i32, i32)) -> i32 {
        let share = (self.shown(*value) - self.ends.0) / (self.ends.1 - self.ends.0);
        limit.0 + (share.clamp(0.0, 1.0) * f64::from(limit.1 - limit.0)).round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        let ticks = self.ticks.iter().map(|&tick| self.internal(tick));
        match hint.weight().allow_light_points() {
            false => ticks.collect(),
            true if self.logarithmic => {
                ticks.flat_map(|tick| (2..10).map(move |n| tick * f64::from(n))).collect()
            }
            true => Vec::new(),
        }
    }

    fn range(&self) -> Range<f64> {
        self.internal(self.ends.0)..self.internal(self.ends.1)
    }
}

impl ValueFormatter<f64> for Scale {
    fn format_ext(&self, value: &f64) -> String {
        let shown = self.unit.convert(*value);
        if self.logarithmic {
            return crate::units::significant(shown, 1);
        }
        let text = format!("{:.*}", self.decimals, shown.abs());
        let zero = text.bytes().all(|digit| matches!(digit, b'0' | b'.'));
        if shown < 0.0 && !zero { format!("−{text}") } else { text }
    }
}
