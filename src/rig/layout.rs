//! How a run's stored counts turn into columns in engineering units.

use serde::{Deserialize, Serialize};

use super::{Kind, Point, Rig, Scaling};
use crate::units::Dimension;

/// The counts that a run stores for each sample, and the columns that they give.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Layout {
    /// For a rig: its channels, then its setpoints.
    pub counts: Vec<String>,
    /// Starts with [`Layout::FIXED`].
    pub columns: Vec<Column>,
}

/// A sum of scaled counts. Without terms it is always missing.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Column {
    pub name: String,
    pub dimension: Dimension,
    pub terms: Vec<Term>,
    /// Decimals in the display unit that lose nothing; none where the counts are floats.
    pub decimals: Option<u8>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Term {
    /// Index into [`Layout::counts`].
    pub count: usize,
    pub scaling: Scaling,
    pub factor: f64,
}

impl Layout {
    /// The columns that every run has, in their order.
    pub const FIXED: [(&str, Dimension); 5] = [
        ("force", Dimension::Force),
        ("force_set", Dimension::Force),
        ("stroke", Dimension::Length),
        ("torque", Dimension::Torque),
        ("temperature", Dimension::Temperature),
    ];

    /// Puts the fixed columns first, adding those that are missing.
    pub fn new(counts: Vec<String>, mut others: Vec<Column>) -> Self {
        let mut columns: Vec<Column> = (Self::FIXED.iter())
            .map(|&(name, dimension)| match others.iter().position(|c| c.name == name) {
                Some(index) => others.remove(index),
                None => Column { name: name.into(), dimension, terms: Vec::new(), decimals: None },
            })
            .collect();
        columns.append(&mut others);
        Self { counts, columns }
    }

    pub fn of(rig: &Rig) -> Self {
        let channels =
            rig.channels.iter().map(|c| (c.name.clone(), c.dimension, &c.scaling, c.point));
        let setpoints = (rig.setpoints.iter())
            .map(|s| (format!("{}_set", s.name), s.dimension, &s.scaling, s.point));
        let mut columns: Vec<Column> = (channels.chain(setpoints).enumerate())
            .map(|(count, (name, dimension, scaling, point))| Column {
                decimals: decimals(scaling, point, dimension),
                terms: vec![Term { count, scaling: scaling.clone(), factor: 1.0 }],
                name,
                dimension,
            })
            .collect();
        let counts = columns.iter().map(|column| column.name.clone()).collect();
        for suffix in ["", "_set"] {
            let find = |name| columns.iter().find(|c| c.name == format!("{name}{suffix}"));
            if let (None, Some(p1), Some(p2), Some(cylinder)) =
                (find("force"), find("p1"), find("p2"), &rig.cylinder)
            {
                let term = |p: &Column, factor| Term { factor, ..p.terms[0].clone() };
                let terms = vec![term(p1, cylinder.annulus), term(p2, -cylinder.piston)];
                let (name, dimension) = (format!("force{suffix}"), Dimension::Force);
                columns.push(Column { name, dimension, terms, decimals: Some(3) });
            }
        }
        Self::new(counts, columns)
    }

    /// A column by its name, with or without its unit.
    pub fn find(&self, name: &str) -> Option<usize> {
        self.columns.iter().position(|c| c.name == name || c.heading().eq_ignore_ascii_case(name))
    }
}

impl Column {
    /// Its name in exports and SQL: `force_kN`.
    pub fn heading(&self) -> String {
        self.dimension.column(&self.name)
    }

    /// Whether it counts from the start of the run.
    pub fn is_relative(&self) -> bool {
        matches!(self.name.as_str(), "stroke" | "stroke_set")
    }

    /// Its value in internal units, before the run's stroke zero is taken off.
    pub fn value(&self, counts: &[Option<f64>]) -> Option<f64> {
        let part = |t: &Term| Some(t.scaling.value((*counts.get(t.count)?)?)? * t.factor);
        if self.terms.is_empty() { None } else { self.terms.iter().map(part).sum() }
    }
}

fn decimals(scaling: &Scaling, point: Point, dimension: Dimension) -> Option<u8> {
    if point.kind == Kind::F32 || !scaling.table.is_empty() {
        return None;
    }
    let whole = |value: f64, decimals: u8| {
        let shifted = value / dimension.display().1 * 10f64.powi(decimals.into());
        (shifted - shifted.round()).abs() <= 1e-9 * shifted.abs()
    };
    (0..=9).find(|&decimals| whole(scaling.scale, decimals) && whole(scaling.offset, decimals))
}
