//! The specimen's cross-section and gauge length, where the file states or implies them.

use std::f64::consts::FRAC_PI_4;

use super::{
    Choices, Recording,
    cell::Cell,
    heading::{Heading, Unit},
    table::Table,
    words::{self, Name},
};
use crate::units::Dimension;

/// Every named length and area in a file.
pub struct Sizes(Vec<Size>);

struct Size {
    name: String,
    dimension: Dimension,
    value: f64,
}

impl Sizes {
    pub fn find(table: &Table) -> Self {
        let stated = table.title.iter().filter_map(|line| in_title(line));
        let constant = table.columns.iter().chain(&table.aside).filter_map(|column| {
            let mut values = column.values.iter().filter(|value| value.is_finite());
            let first = *values.next()?;
            values.all(|value| *value == first).then(|| Size::new(&column.heading, None, first))?
        });
        Self(stated.chain(constant).filter(|size| size.value > 0.0).collect())
    }

    /// The options come first, then what the file states, then what it implies.
    pub fn settle(&self, recording: &mut Recording, choices: &Choices) {
        let stated = |list, dimension| {
            self.get(list, dimension).map(|size| (size.value, format!("`{}`", size.name)))
        };
        let length = |list| stated(list, Dimension::Length);
        let solid = self.get(words::HOLLOW, Dimension::Length).is_none();
        let flat = || {
            let ((width, a), (thickness, b)) =
                length(words::WIDTH).zip(length(words::THICKNESS))?;
            Some((width * thickness, format!("{a} and {b}")))
        };
        let round = || length(words::DIAMETER).map(|(d, from)| (FRAC_PI_4 * d * d, from));
        let area = (choices.area.map(|area| (area.0, "--area".into())))
            .or_else(|| stated(words::AREA, Dimension::Area))
            .or_else(|| implied_area(recording).map(|area| (area, "force over stress".into())))
            .or_else(|| flat().or_else(round).filter(|_| solid));
        let gauge_length = (choices.gauge_length.map(|length| (length.0, "--gauge-length".into())))
            .or_else(|| length(words::GAUGE_LENGTH));
        for (name, dimension, found, field) in [
            ("area", Dimension::Area, area, &mut recording.area),
            ("gauge length", Dimension::Length, gauge_length, &mut recording.gauge_length),
        ] {
            if let Some((value, from)) = found {
                recording.notes.push(format!("{name}: {}, from {from}", dimension.show(value)));
                *field = Some(value);
            }
        }
    }

    fn get(&self, list: &str, dimension: Dimension) -> Option<&Size> {
        self.0.iter().find(|size| {
            let name = Name::new(&size.name);
            size.dimension == dimension && name.has(list) && !name.has(words::AFTERWARDS)
        })
    }
}

impl Size {
    fn new(heading: &Heading, unit: Option<Unit>, value: f64) -> Option<Self> {
        let unit = unit.or_else(|| heading.unit.clone())?;
        let name = heading.name.trim_end_matches([':', '=', ' ']).to_owned();
        Some(Self { name, dimension: unit.dimension, value: unit.internal(value) })
    }
}

/// `Area;35.7;mm²`, `Area [mm²];35.7`, `Area;mm²;35.7` or `Area: 35.7 mm²`.
fn in_title(line: &[String]) -> Option<Size> {
    let mut cells: Vec<&str> = line.iter().map(String::as_str).filter(|c| !c.is_empty()).collect();
    if let [only] = cells[..] {
        cells = only.rsplit_once([':', '=']).map(|(name, value)| vec![name, value])?;
    }
    let (at, value, symbol) =
        cells.iter().enumerate().find_map(|(at, cell)| match Cell::read(cell) {
            Cell::Number(value, _, symbol) => Some((at, value, symbol)),
            _ => None,
        })?;
    let beside =
        [Some(&symbol), cells.get(at + 1), cells.get(at.checked_sub(1)?).filter(|_| at > 1)];
    let unit = beside.into_iter().flatten().find_map(|symbol| Unit::read(symbol));
    Size::new(
        &Heading::read(cells[..at].join(" ").trim_end_matches([':', '=', ' ']), ""),
        unit,
        value,
    )
}

/// Force over stress, if that is the same at full and at half load, as it is not for true stress.
fn implied_area(recording: &Recording) -> Option<f64> {
    let (force, stress) = (recording.force.as_ref()?, recording.stress.as_ref()?);
    force.dimension.and(stress.dimension)?;
    let size = |row: usize| force.get(row).map_or(0.0, f64::abs);
    let peak = (0..recording.rows).max_by(|a, b| size(*a).total_cmp(&size(*b)))?;
    let half = (0..=peak).find(|&row| size(row) >= 0.5 * size(peak))?;
    let area = |row| Some(size(row) / stress.get(row)?.abs());
    area(peak).filter(|full| area(half).is_some_and(|half| (half / full - 1.0).abs() < 0.005))
}
