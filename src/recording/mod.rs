//! Other machines' files: finding the table in them, and what its columns are.

mod cell;
mod choices;
mod columns;
mod header;
mod heading;
mod labelled;
mod rivals;
mod separator;
mod specimen;
mod table;
mod text;
mod words;

use std::path::Path;

pub use choices::Choices;

use crate::{
    detect::{self, Curves, Pair, Settings, Verdict},
    input::Refusal,
    units::Dimension,
};

/// A test as another machine exported it. It has a force, a stress or a torque.
#[derive(Clone, Debug, Default)]
pub struct Recording {
    pub rows: usize,
    /// Clock times count from the first row.
    pub time: Option<Series>,
    pub cycle: Option<Series>,
    pub force: Option<Series>,
    pub stress: Option<Series>,
    pub stroke: Option<Series>,
    /// A ratio, or an extensometer's extension as a length.
    pub strain: Option<Series>,
    pub torque: Option<Series>,
    pub twist: Option<Series>,
    pub temperature: Option<Series>,
    pub others: Vec<Series>,
    pub area: Option<f64>,
    pub gauge_length: Option<f64>,
    /// What was taken for what.
    pub notes: Vec<String>,
}

/// One column of numbers.
#[derive(Clone, Debug, Default)]
pub struct Series {
    pub heading: String,
    /// Its place in the file, from 1.
    pub number: usize,
    /// None where the file gives no unit; the values are then as written.
    pub dimension: Option<Dimension>,
    /// One for each row, in internal units; NaN where a cell is empty.
    pub values: Vec<f64>,
}

impl Recording {
    pub fn read(path: &Path, choices: &Choices) -> Result<Self, Refusal> {
        choices.check()?;
        let name = path.display().to_string();
        let sheets = text::read(path, choices.sheet.as_deref())?;
        let several = sheets.len() > 1;
        let tables = sheets.into_iter().filter_map(|sheet| {
            let mut table = table::find(&sheet.text, choices.decimal)?;
            let hint = if several { "; --sheet names another" } else { "" };
            table.notes.insert(0, format!("format: {}{hint}", sheet.format));
            Some(table)
        });
        // The first of the longest wins.
        let table = tables.rev().max_by_key(|table| table.rows).ok_or_else(|| {
            Refusal::new(
                format!("there is no table of numbers in {name}"),
                "export the test's raw data as CSV, text or xlsx, with one sample a row",
            )
        })?;
        columns::assign(table, choices, &name)
    }

    /// The force, or else the stress.
    pub fn load(&self) -> Option<&Series> {
        self.force.as_ref().or(self.stress.as_ref())
    }

    /// The largest magnitude of the force, if its unit is known.
    pub fn largest_force(&self) -> Option<f64> {
        let load = self.load()?;
        let size = match load.dimension? {
            Dimension::Force => 1.0,
            _ => self.area?,
        };
        Some(size * detect::largest(&load.values))
    }

    pub fn verdict(&self, settings: &Settings) -> Verdict {
        fn values(series: &Option<Series>) -> Option<&[f64]> {
            series.as_ref().map(|series| series.values.as_slice())
        }
        fn pair<'a>(load: &'a Series, motion: Option<&'a Series>, on_specimen: bool) -> Pair<'a> {
            let units = [load.dimension, motion.and_then(|motion| motion.dimension)];
            let motion = motion.map(|motion| motion.values.as_slice());
            Pair { load: &load.values, motion, units, on_specimen }
        }
        let motion = self.stroke.as_ref().or(self.strain.as_ref());
        // A channel that the test did not load shows only noise and what the other axis does to it.
        let (axial, torsion) = self.loaded_axes();
        let curves = Curves {
            time: values(&self.time),
            cycle: values(&self.cycle),
            temperature: values(&self.temperature),
            axial: axial.map(|load| pair(load, motion, self.stroke.is_none())),
            torsion: torsion.map(|torque| pair(torque, self.twist.as_ref(), false)),
        };
        detect::judge(&curves, settings)
    }

    /// Load and torque, without one that is next to nothing beside the other.
    fn loaded_axes(&self) -> (Option<&Series>, Option<&Series>) {
        /// Millimetres. Torque over force is about a specimen's radius when both matter.
        const LEVERS: (f64, f64) = (0.2, 2000.0);
        let torque = self.torque.as_ref().filter(|torque| torque.dimension.is_some());
        let lever = torque.zip(self.largest_force()).map(|(t, f)| detect::largest(&t.values) / f);
        (
            self.load().filter(|_| lever.is_none_or(|lever| lever < LEVERS.1)),
            self.torque.as_ref().filter(|_| lever.is_none_or(|lever| lever > LEVERS.0)),
        )
    }
}

impl Series {
    pub fn get(&self, row: usize) -> Option<f64> {
        self.values.get(row).copied().filter(|value| value.is_finite())
    }
}
