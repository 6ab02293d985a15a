//! Results in one shape, from which the terminal, the JSON and the report are all made.

use serde::{Serialize, Serializer};
use serde_json::{Map, Value};

use super::{Quantity, System};
use crate::units::Dimension;

/// A number, or why the data support none.
pub type Outcome = Result<f64, String>;

/// The name of a result or of a column of results.
#[derive(Clone, Debug)]
pub struct Name {
    /// For programs, without the unit.
    pub key: String,
    pub label: String,
    pub quantity: Quantity,
}

pub fn name(key: impl Into<String>, label: impl Into<String>, of: impl Into<Quantity>) -> Name {
    Name { key: key.into(), label: label.into(), quantity: of.into() }
}

/// One kind of result.
#[derive(Clone, Debug)]
pub struct Section {
    pub key: &'static str,
    pub title: &'static str,
    pub findings: Vec<(Name, Outcome)>,
    pub lists: Vec<List>,
    pub method: String,
}

/// A table of results.
#[derive(Clone, Debug)]
pub struct List {
    pub key: &'static str,
    pub title: &'static str,
    pub columns: Vec<Name>,
    pub rows: Vec<Vec<Option<f64>>>,
}

impl Name {
    fn json(&self, value: Option<f64>) -> (String, Value) {
        let unit = System::Si.unit(self.quantity);
        let value = value.map(|value| unit.convert(value)).map(|value| match self.quantity {
            Quantity::Of(Dimension::Count) if value.fract() == 0.0 => Value::from(value as i64),
            _ => format!("{value:.9e}").parse::<f64>().ok().into(),
        });
        (unit.column(&self.key), value.into())
    }
}

impl Section {
    pub fn new(key: &'static str, title: &'static str, method: impl Into<String>) -> Self {
        Self { key, title, findings: Vec::new(), lists: Vec::new(), method: method.into() }
    }

    /// Adds a result that a reader will look for, so that its absence needs a reason.
    pub fn state(&mut self, key: &str, label: &str, of: impl Into<Quantity>, outcome: Outcome) {
        self.findings.push((name(key, label, of), outcome));
    }

    /// Adds a result if there is one.
    pub fn offer(&mut self, key: &str, label: &str, of: impl Into<Quantity>, value: Option<f64>) {
        self.findings.extend(value.map(|value| (name(key, label, of), Ok(value))));
    }

    /// Each result's label and its value as text.
    pub fn facts(&self, system: System) -> Vec<(String, String)> {
        let fact = |(name, outcome): &(Name, Outcome)| match outcome {
            Ok(value) => (name.label.clone(), system.show(name.quantity, *value)),
            Err(why) => (name.label.clone(), format!("none: {why}")),
        };
        self.findings.iter().map(fact).collect()
    }
}

impl List {
    /// Headings and rows as text, without the columns that have nothing in them.
    pub fn text(&self, system: System) -> (Vec<String>, Vec<Vec<String>>) {
        let (mut headings, mut rows) = (Vec::new(), vec![Vec::new(); self.rows.len()]);
        for (index, name) in self.columns.iter().enumerate() {
            let unit = system.unit(name.quantity);
            let values = self.rows.iter().map(|row| row[index].map(|value| unit.convert(value)));
            if values.clone().flatten().next().is_none() {
                continue;
            }
            // One number of decimals for a column, so that its digits line up; valleys take the peaks'.
            let peaks = name.key.strip_suffix("_min").map(|key| format!("{key}_max"));
            let peaks = self.columns.iter().position(|other| Some(&other.key) == peaks.as_ref());
            let alike = self.rows.iter().flat_map(|row| [row[index], row[peaks.unwrap_or(index)]]);
            let largest = alike.flatten().map(|v| unit.convert(v).abs()).fold(0.0, f64::max);
            let decimals = match name.quantity {
                Quantity::Of(Dimension::Count) => {
                    usize::from(values.clone().flatten().any(|value| value.fract() != 0.0))
                }
                Quantity::Of(Dimension::Temperature) => 1,
                _ if largest == 0.0 => 0,
                _ => (3.0 - largest.log10().floor()).clamp(0.0, 6.0) as usize,
            };
            let scale = 10f64.powi(decimals as i32);
            let show = |value: f64| format!("{:.decimals$}", (value * scale).round() / scale + 0.0);
            headings.push(unit.heading(&name.label));
            rows.iter_mut().zip(values).for_each(|(row, v)| row.push(v.map_or("–".into(), show)));
        }
        (headings, rows)
    }
}

impl Serialize for Section {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let (mut json, mut reasons) = (Map::new(), Map::new());
        for (name, outcome) in &self.findings {
            let (key, value) = name.json(outcome.clone().ok());
            reasons.extend(outcome.clone().err().map(|why| (key.clone(), why.into())));
            json.insert(key, value);
        }
        for list in &self.lists {
            let row = |row: &Vec<Option<f64>>| {
                Value::Object(list.columns.iter().zip(row).map(|(n, &v)| n.json(v)).collect())
            };
            json.insert(list.key.into(), list.rows.iter().map(row).collect());
        }
        json.insert("method".into(), self.method.as_str().into());
        json.insert("why_none".into(), reasons.into());
        json.serialize(serializer)
    }
}

/// The rows of a table by cycle: the first ten, then 1, 2 and 5 in each decade, and the last.
#[derive(Clone, Debug, Default)]
pub struct ByCycle {
    rows: Vec<Vec<Option<f64>>>,
    next: u64,
    /// Whether the last row is there only for being the last.
    provisional: bool,
}

impl ByCycle {
    pub fn push(&mut self, number: u64, values: impl IntoIterator<Item = Option<f64>>) {
        let row = if self.provisional { self.rows.pop() } else { None };
        let mut row = row.unwrap_or_default();
        row.clear();
        row.extend([Some(number as f64)].into_iter().chain(values));
        self.rows.push(row);
        self.provisional = number < self.next;
        if !self.provisional {
            let decade = 10u64.pow(number.max(1).ilog10());
            let marks = [2, 5, 10].map(|mark| decade.saturating_mul(mark));
            let mark = marks.into_iter().find(|&mark| mark > number);
            self.next = if number < 10 { number + 1 } else { mark.unwrap_or(u64::MAX) };
        }
    }

    pub fn list(self, title: &'static str, columns: impl IntoIterator<Item = Name>) -> List {
        let columns = [name("cycle", "Cycle", Dimension::Count)].into_iter().chain(columns);
        List { key: "by_cycle", title, columns: columns.collect(), rows: self.rows }
    }
}
