//! A result with its two names: one for scripts and one for people.

use serde::Serialize;
use serde_json::{Map, Value};

use crate::units::Dimension;

/// Lines for the terminal, the page and the report.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Group {
    pub title: String,
    /// Each is a label and its value as text.
    pub rows: Vec<(String, String)>,
}

#[derive(Clone, Debug)]
pub struct Figure {
    /// The JSON key without its unit.
    pub key: &'static str,
    pub label: &'static str,
    pub dimension: Dimension,
    /// None where the file says too little.
    pub value: Option<f64>,
}

pub fn figure(
    key: &'static str,
    label: &'static str,
    dimension: Dimension,
    value: impl Into<Option<f64>>,
) -> Figure {
    Figure { key, label, dimension, value: value.into() }
}

/// Keys with their units, and values in those units; null where one is unknown.
pub fn object(figures: &[Figure]) -> Map<String, Value> {
    let entry = |figure: &Figure| match figure.dimension {
        Dimension::Ratio => (figure.key.to_owned(), figure.value.into()),
        unit => (unit.column(figure.key), figure.value.map(|v| v / unit.display().1).into()),
    };
    figures.iter().map(entry).collect()
}

/// The known ones as text.
pub fn rows(figures: &[Figure], show: &dyn Fn(Dimension, f64) -> String) -> Vec<(String, String)> {
    let row = |f: &Figure| Some((f.label.to_owned(), show(f.dimension, f.value?)));
    figures.iter().filter_map(row).collect()
}
