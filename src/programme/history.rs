//! A load history from a CSV file: times and setpoints, joined by straight lines.

use super::{Axes, Axis};
use crate::{
    input::{Problem, Source, suggest},
    units::{self, Dimension},
};

#[derive(Debug)]
pub struct History {
    pub name: String,
    pub lead_in: f64,
    /// Rising from zero; two or more.
    pub times: Vec<f64>,
    pub columns: Axes<Option<Vec<f64>>>,
}

const MARKS: [char; 2] = ['.', ','];

/// A column's axis (none for time), and its unit's size and zero.
type Heading = (Option<Axis>, f64, f64);

impl History {
    pub fn read(source: &Source, lead_in: f64) -> Result<Self, Problem> {
        let fault = |line: u64, problem: Problem| Problem {
            message: format!("{}, line {line}: {}", source.name, problem.message),
            ..problem
        };
        let telling = |line: &&str| !line.trim().is_empty() && !line.starts_with('#');
        let mut lines = source.text.lines().filter(telling);
        let first = lines.next().unwrap_or_default();
        let separator = [b';', b'\t'].into_iter().find(|&mark| first.contains(char::from(mark)));
        let mut reader = csv::ReaderBuilder::new()
            .delimiter(separator.unwrap_or(b','))
            .trim(csv::Trim::All)
            .has_headers(false)
            .flexible(true)
            .from_reader(source.text.as_bytes());
        let mut history = Self {
            name: source.name.clone(),
            lead_in,
            times: Vec::new(),
            columns: Axes::default(),
        };
        let mut headings: Vec<Heading> = Vec::new();
        let decimal = decimal_marks(&source.text, separator);
        for record in reader.records() {
            let record = record.map_err(|e| Problem::new(e.to_string(), "save it as plain CSV"))?;
            let line = record.position().map_or(0, csv::Position::line);
            let mut cells: Vec<&str> = record.iter().collect();
            while cells.pop_if(|cell| cell.is_empty()).is_some() {}
            let result = match (cells.as_slice(), headings.is_empty()) {
                // The second is a hint for Excel.
                ([] | ["sep="], _) => Ok(()),
                // A spreadsheet's `#VALUE!` is no comment.
                ([first, ..], above) if first.starts_with(if above { "#" } else { "# " }) => Ok(()),
                (_, true) => header(&cells).map(|read| headings = read),
                (_, false) => history.push(&headings, &cells, &decimal),
            };
            result.map_err(|problem| fault(line, problem))?;
        }
        let [start, _, ..] = history.times[..] else {
            let message = format!("{} has fewer than two rows of numbers", source.name);
            return Err(Problem::new(message, "give a header such as time_s,force_kN and rows"));
        };
        history.times.iter_mut().for_each(|time| *time -= start);
        Ok(history)
    }

    fn push(
        &mut self,
        headings: &[Heading],
        cells: &[&str],
        decimal: &[char],
    ) -> Result<(), Problem> {
        if cells.len() != headings.len() {
            let message = format!("{} cells under {} headings", cells.len(), headings.len());
            return Err(Problem::new(message, "give every column a value in every row"));
        }
        for (&(axis, size, zero), cell) in headings.iter().zip(cells) {
            if let Some(mark) =
                MARKS.into_iter().find(|m| is_grouped(cell, *m) && !decimal.contains(m))
            {
                let (large, small) = (cell.replace(mark, ""), cell.replace(mark, "."));
                let help =
                    "save the file without thousands marks, or with other than three decimals";
                return Err(Problem::new(format!("`{cell}` could be {large} or {small}"), help));
            }
            let number = cell.replace(',', ".").replace('−', "-").parse::<f64>().ok();
            let value = number.map(|n| n * size + zero).filter(|value| value.is_finite());
            let value = value.ok_or_else(|| {
                let help = "write a bare number, without a unit or thousands marks";
                Problem::new(format!("`{cell}` is not a number"), help)
            })?;
            match axis {
                Some(axis) => self.columns[axis].get_or_insert_default().push(value),
                None if self.times.last().is_some_and(|last| value <= *last) => {
                    return Err(Problem::new("time does not advance", "sort the rows by time"));
                }
                None => self.times.push(value),
            }
        }
        Ok(())
    }

    pub fn duration(&self) -> f64 {
        self.times.last().copied().unwrap_or_default()
    }

    pub fn at(&self, axis: Axis, time: f64) -> Option<f64> {
        let values = self.columns[axis].as_ref()?;
        let next = self.times.partition_point(|t| *t <= time).clamp(1, self.times.len() - 1);
        let share = (time - self.times[next - 1]) / (self.times[next] - self.times[next - 1]);
        Some(values[next - 1] + (values[next] - values[next - 1]) * share.clamp(0.0, 1.0))
    }
}

/// Whether the mark in a number could be one between thousands.
fn is_grouped(cell: &str, mark: char) -> bool {
    cell.trim_start_matches(['-', '−', '+']).split_once(mark).is_some_and(|(whole, rest)| {
        (1..=3).contains(&whole.len())
            && !whole.starts_with('0')
            && rest.len() == 3
            && rest.bytes().all(|digit| digit.is_ascii_digit())
    })
}

/// The marks that a file shows to be decimal ones.
fn decimal_marks(text: &str, separator: Option<u8>) -> Vec<char> {
    let Some(separator) = separator else { return vec!['.'] };
    let shows = |mark: &char| {
        let cells = text.split([separator.into(), '\n']).map(|cell| cell.trim().trim_matches('"'));
        let mut marked = cells.filter(|cell| cell.contains(*mark) && !is_grouped(cell, *mark));
        marked.any(|cell| cell.replace(*mark, ".").parse::<f64>().is_ok())
    };
    MARKS.into_iter().filter(shows).collect()
}

fn header(cells: &[&str]) -> Result<Vec<Heading>, Problem> {
    let headings: Vec<Heading> =
        cells.iter().map(|cell| heading(cell)).collect::<Result<_, _>>()?;
    let count = |axis: Option<Axis>| headings.iter().filter(|h| h.0 == axis).count();
    if count(None) != 1 || headings.len() < 2 || Axis::ALL.iter().any(|a| count(Some(*a)) > 1) {
        let message = "the header needs time and at least one axis, each once";
        return Err(Problem::new(message, "write it like time_s,force_kN"));
    }
    Ok(headings)
}

/// Reads `force_kN`, `force [kN]`, `Force (kN)` and the like.
fn heading(cell: &str) -> Result<Heading, Problem> {
    let (name, unit) = cell.split_once(['_', '[', '(', '/', ' ']).unwrap_or((cell, ""));
    let unit = unit.trim_matches(['_', '[', ']', '(', ')', '/', ' ']);
    let axis = Axis::ALL.into_iter().find(|axis| axis.name().eq_ignore_ascii_case(name));
    if axis.is_none() && !name.eq_ignore_ascii_case("time") {
        let known = Axis::ALL.map(Axis::name).into_iter().chain(["time"]);
        return Err(Problem::new(format!("unknown column `{cell}`"), suggest(name, known)));
    }
    let dimension = axis.map_or(Dimension::Time, Axis::dimension);
    let read = |number: u8| {
        units::parse(&format!("{number} {unit}"), dimension).map_err(|_| {
            let help = format!("name it like {}", dimension.column(&name.to_lowercase()));
            Problem::new(format!("the column `{cell}` has no unit that fits it"), help)
        })
    };
    Ok((axis, read(1)? - read(0)?, read(0)?))
}
