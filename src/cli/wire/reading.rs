//! A channel as `probe` shows it.

use serde_json::{Value, json};

use crate::{
    link::Survey,
    rig::{Channel, Kind, Order, Point, Readings, Rig, Sample},
    units::{Dimension, significant},
};

pub struct Reading {
    pub name: String,
    pub address: String,
    pub registers: String,
    pub raw: String,
    pub shown: String,
    dimension: Dimension,
    counts: Option<f64>,
    value: Option<f64>,
    plausible: Option<bool>,
    /// The same registers under other keys: the key, the value, and whether that is plausible.
    others: Vec<(String, f64, bool)>,
    remarks: Vec<String>,
}

pub fn address(point: &Point) -> String {
    let bit = point.bit.map(|bit| format!(" bit {bit}")).unwrap_or_default();
    format!("{} {}{bit}", point.table.key(), point.address)
}

/// One for each of the rig's measurements.
pub fn all(rig: &Rig, surveys: &[Survey]) -> Vec<Reading> {
    let words = |channel: &Channel| surveys.get(channel.point.device)?.words(&channel.point);
    let counts = rig.channels.iter().map(|channel| channel.point.decode(words(channel)?)).collect();
    let sample = Sample { counts, ..Sample::default() };
    let mut values = Readings::default();
    values.update(rig, &sample);
    let readings = rig.measurements.iter().enumerate().map(|(index, measurement)| {
        let value = values.get(Some(index));
        let mut reading = Reading {
            name: measurement.name.clone(),
            address: "from p1 and p2".into(),
            registers: String::new(),
            raw: String::new(),
            shown: value.map_or("no value".into(), |value| show(measurement.dimension, value)),
            dimension: measurement.dimension,
            counts: sample.counts.get(index).copied().flatten(),
            value,
            plausible: None,
            others: Vec::new(),
            remarks: Vec::new(),
        };
        if let Some(channel) = rig.channels.get(index) {
            reading.address = address(&channel.point);
            match words(channel).zip(reading.counts) {
                Some((words, counts)) => {
                    reading.examine(channel, rig.bounds(Some(index)), words, counts)
                }
                None => reading.shown = "no answer".into(),
            }
        }
        reading
    });
    readings.collect()
}

fn number(value: f64) -> String {
    if value != 0.0 && !(1e-6..1e10).contains(&value.abs()) {
        return format!("{value:.2e}");
    }
    significant(value, 7)
}

fn show(dimension: Dimension, value: f64) -> String {
    let (unit, size) = dimension.display();
    format!("{} {unit}", number(value / size)).trim_end().to_owned()
}

/// Whether a sound sensor may read this. Without a range, that is anything near the limits.
fn is_plausible(channel: &Channel, (low, high): (f64, f64), counts: f64) -> bool {
    let usual = counts == 0.0 || (1e-12..1e12).contains(&counts.abs());
    let near = |value: f64| (low - 0.2 * low.abs()..=high + 0.2 * high.abs()).contains(&value);
    let value = channel.scaling.value(counts);
    usual && value.is_some_and(|value| channel.scaling.valid.is_some() || near(value))
}

impl Reading {
    fn examine(&mut self, channel: &Channel, limits: (f64, f64), words: &[u16], counts: f64) {
        let Channel { point, scaling, dimension, .. } = channel;
        let registers: Vec<String> = words.iter().map(|word| format!("{word:04X}")).collect();
        (self.registers, self.raw) = (registers.join(" "), number(counts));
        if channel.tare != 0.0 {
            self.remarks
                .push(format!("after a tare of {}", show(dimension.change(), channel.tare)));
        }
        if !scaling.table.is_empty() {
            let plain = show(*dimension, scaling.linear(counts));
            self.remarks.push(format!("{plain} before calibration"));
        }
        self.plausible = Some(is_plausible(channel, limits, counts));
        if self.plausible == Some(true) {
            return;
        }
        self.shown = format!("{}: out of range", show(*dimension, scaling.linear(counts)));
        let orders = Order::ALL.into_iter().filter(|&order| {
            order != point.order
                && (point.kind.words() == 2 || matches!(order, Order::Abcd | Order::Badc))
        });
        let orders = orders
            .map(|order| (format!("order = \"{}\"", order.name()), Point { order, ..*point }));
        let kinds = [Kind::U16, Kind::I16, Kind::U32, Kind::I32, Kind::F32].into_iter();
        let kinds = kinds.filter(|kind| *kind != point.kind && kind.words() == point.kind.words());
        let kinds = kinds
            .map(|kind| (format!("type = \"{kind:?}\"").to_lowercase(), Point { kind, ..*point }));
        for (key, other) in orders.chain(kinds) {
            let Some(counts) = other.decode(words) else { continue };
            let plausible = is_plausible(channel, limits, counts);
            if plausible || other.kind == point.kind {
                self.others.push((key, scaling.linear(counts), plausible));
            }
        }
        if counts == point.kind.broken() || counts.is_nan() {
            self.remarks.push("this is what a broken or unplugged sensor reads".into());
        } else if !self.others.iter().any(|other| other.2) {
            self.remarks
                .push("check the sensor, `scale`, and whether `address` is off by one".into());
        }
    }

    pub fn notes(&self) -> Vec<String> {
        let others = self.others.iter().map(|(key, value, plausible)| {
            let verdict = if *plausible { ", in range" } else { "" };
            format!("with {key}: {}{verdict}", show(self.dimension, *value))
        });
        others.chain(self.remarks.iter().cloned()).collect()
    }

    pub fn json(&self) -> Value {
        let (unit, size) = self.dimension.display();
        let others = self.others.iter().map(|(key, value, plausible)| {
            json!({ "with": key, "value": value / size, "in_range": plausible })
        });
        json!({
            "raw": self.counts,
            "value": self.value.map(|value| value / size),
            "unit": unit,
            "in_range": self.plausible,
            "otherwise": others.collect::<Value>(),
        })
    }
}
