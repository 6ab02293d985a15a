//! Samples, cycles and events as tables for other programs, in flat memory.

mod csv;
mod json;
mod xlsx;

use std::io::{self, Write};

use crate::{
    analysis::{Quantity, Selection, Signal, Subject, System, Unit},
    engine::Cycle,
    store,
    units::Dimension,
};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Table {
    #[default]
    Samples,
    Cycles,
    Events,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Format {
    #[default]
    Csv,
    Tsv,
    Xlsx,
    Json,
}

#[derive(Clone, Debug, Default, PartialEq, clap::Args)]
pub struct Options {
    /// What to export
    #[arg(long, value_enum, default_value_t)]
    pub table: Table,
    /// Only these channels, such as force,stroke,stress [default: all that were recorded]
    #[arg(long, value_delimiter = ',', value_name = "LIST")]
    pub channels: Vec<String>,
    /// Write decimal commas and semicolons, as a German Excel expects
    #[arg(long)]
    pub decimal_comma: bool,
    #[arg(long, value_enum, default_value_t)]
    pub units: System,
}

#[derive(Clone, Copy, Debug)]
enum Cell<'a> {
    Empty,
    /// In the column's unit, with the decimals that it deserves if they are known.
    Number(f64, Option<u8>),
    Text(&'a str),
}

/// Takes the headings as its first row.
trait Sheet {
    fn row(&mut self, cells: &[Cell]) -> io::Result<()>;
    fn finish(self: Box<Self>) -> io::Result<()>;
}

/// An export whose choices have been checked, so that nothing is written before a refusal.
pub struct Export<'a> {
    subject: &'a Subject,
    options: &'a Options,
    spans: crate::analysis::Spans,
    signals: Vec<Signal>,
}

impl<'a> Export<'a> {
    pub fn new(
        subject: &'a Subject,
        selection: &Selection,
        options: &'a Options,
    ) -> store::Result<Self> {
        let layout = &subject.run.layout;
        let mut signals = Vec::new();
        for name in &options.channels {
            signals.push(subject.signals.named(name)?.clone());
        }
        if signals.is_empty() {
            signals.extend((0..layout.columns.len()).map(|index| Signal::column(layout, index)));
        }
        signals.retain(|signal| !signal.is_clock());
        Ok(Self { subject, options, spans: selection.spans(subject)?, signals })
    }

    /// Gives the number of rows below the headings.
    pub fn write(&self, format: Format, out: &mut (dyn Write + Send)) -> store::Result<u64> {
        let comma = self.options.decimal_comma;
        let mut sheet: Box<dyn Sheet> = match format {
            Format::Csv => Box::new(csv::Csv::new(out, if comma { b';' } else { b',' }, comma)),
            Format::Tsv => Box::new(csv::Csv::new(out, b'\t', comma)),
            Format::Json => Box::new(json::Json::new(out)),
            Format::Xlsx => Box::new(xlsx::Xlsx::new(out, self.subject, self.options.table)?),
        };
        let mut rows =
            Rows { sheet: &mut *sheet, simulated: self.subject.run.summary.simulated, count: 0 };
        match self.options.table {
            Table::Samples => self.samples(&mut rows)?,
            Table::Cycles => self.cycles(&mut rows)?,
            Table::Events => self.events(&mut rows)?,
        }
        let count = rows.count;
        sheet.finish()?;
        Ok(count)
    }

    fn time(&self, time: f64) -> Cell<'static> {
        if self.subject.is_timed() { Cell::Number(time, Some(5)) } else { Cell::Empty }
    }

    fn column(&self, name: &str, quantity: Quantity, decimals: Option<u8>) -> Column {
        let (unit, usual) = (self.options.units.unit(quantity), System::Si.unit(quantity));
        // Another unit has no round counts; two more digits keep what they resolve.
        let more = if unit == usual { 0.0 } else { (unit.size / usual.size).log10().ceil() + 2.0 };
        let decimals = decimals.map(|decimals| (f64::from(decimals) + more).clamp(0.0, 12.0) as u8);
        Column { heading: unit.column(name), unit, decimals }
    }

    fn samples(&self, rows: &mut Rows) -> store::Result<()> {
        let column = |s: &Signal| self.column(&s.name, s.dimension.into(), s.decimals);
        let columns: Vec<Column> = self.signals.iter().map(column).collect();
        rows.head(&["time_s", "cycle"], &columns)?;
        let mut cells = Vec::new();
        self.subject.scan(&self.spans, |row| {
            cells.clear();
            cells.extend([self.time(row.time), Cell::Number(row.cycle as f64, Some(0))]);
            cells.extend(columns.iter().zip(&self.signals).map(|(c, s)| c.cell(s.value(row))));
            rows.push(&mut cells)
        })
    }

    fn cycles(&self, rows: &mut Rows) -> store::Result<()> {
        use Dimension::*;
        let mut columns = Vec::new();
        for (name, of) in
            [("force", Force), ("stroke", Length), ("torque", Torque), ("temperature", Temperature)]
        {
            let end = |end| self.column(&format!("{name}_{end}"), of.into(), Some(6));
            columns.extend(["min", "max"].map(end));
        }
        columns.push(self.column("stiffness", Stiffness.into(), Some(6)));
        columns.push(self.column("energy", Quantity::Energy, Some(6)));
        rows.head(&["cycle", "start_s", "end_s", "valid"], &columns)?;
        self.subject.cycles(&self.spans, |cycle: &Cycle| {
            let pairs = [cycle.force, cycle.stroke, cycle.torque, cycle.temperature];
            let values = pairs.into_iter().flat_map(|pair| <[_; 2]>::from(pair.unzip()));
            let values = values.chain([cycle.stiffness, cycle.energy]);
            let valid = Cell::Number(f64::from(u8::from(cycle.valid)), Some(0));
            let valid = if self.subject.has_own_cycles() { valid } else { Cell::Empty };
            let number = Cell::Number(cycle.number as f64, Some(0));
            let mut cells = vec![number, self.time(cycle.start), self.time(cycle.end), valid];
            cells.extend(columns.iter().zip(values).map(|(column, value)| column.cell(value)));
            rows.push(&mut cells)
        })
    }

    fn events(&self, rows: &mut Rows) -> store::Result<()> {
        rows.head(&["time_s", "utc", "kind", "cause", "message", "operator"], &[])?;
        let mut chosen = self.subject.events.iter().filter(|e| self.spans.contains(e.time_s));
        chosen.try_for_each(|event| {
            let (cause, operator) = (event.cause.as_ref(), event.operator.as_ref());
            let texts =
                [Some(&event.utc), Some(&event.kind), cause, Some(&event.message), operator];
            let texts = texts.map(|text| text.map_or(Cell::Empty, |text| Cell::Text(text)));
            rows.push(&mut [self.time(event.time_s)].into_iter().chain(texts).collect())
        })
    }
}

struct Column {
    heading: String,
    unit: Unit,
    decimals: Option<u8>,
}

impl Column {
    fn cell(&self, value: Option<f64>) -> Cell<'static> {
        let value = value.map(|value| self.unit.convert(value)).filter(|value| value.is_finite());
        value.map_or(Cell::Empty, |value| Cell::Number(value, self.decimals))
    }
}

/// A sheet whose every row says so if the run was simulated, since rows get copied elsewhere.
struct Rows<'a> {
    sheet: &'a mut dyn Sheet,
    simulated: bool,
    count: u64,
}

impl Rows<'_> {
    fn head(&mut self, fixed: &[&str], columns: &[Column]) -> io::Result<()> {
        let headings = fixed.iter().copied().chain(columns.iter().map(|c| c.heading.as_str()));
        let headings = headings.chain(self.simulated.then_some("simulated"));
        self.sheet.row(&headings.map(Cell::Text).collect::<Vec<_>>())
    }

    fn push(&mut self, cells: &mut Vec<Cell>) -> store::Result<()> {
        cells.extend(self.simulated.then_some(Cell::Number(1.0, Some(0))));
        self.count += 1;
        Ok(self.sheet.row(cells)?)
    }
}

const POWERS: [f64; 13] = [1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12];

/// A number without the digits that only binary arithmetic gave it.
fn tidy(value: f64, decimals: Option<u8>) -> f64 {
    if let Some(scale) = decimals.and_then(|decimals| POWERS.get(usize::from(decimals))) {
        return (value * scale).round() / scale + 0.0;
    }
    // A PLC's float has seven digits, and all that follow them are noise.
    let single = value as f32;
    let text =
        match (f64::from(single) - value).abs() <= 1e-14 * value.abs() && value.fract() != 0.0 {
            true => format!("{single:e}"),
            false => format!("{value:.11e}"),
        };
    text.parse().unwrap_or(value) + 0.0
}

/// Appends a number with a decimal point. Formatting floats is most of an export's work, so
/// those with known decimals go as whole numbers.
fn write_number(line: &mut Vec<u8>, value: f64, decimals: Option<u8>) {
    let scaled = decimals.and_then(|d| Some((usize::from(d), value * POWERS.get(usize::from(d))?)));
    let Some((mut decimals, scaled)) = scaled.filter(|scaled| scaled.1.abs() < 1e15) else {
        return line.extend(tidy(value, None).to_string().bytes());
    };
    let mut whole = (scaled.abs() + 0.5) as u64;
    while decimals > 0 && whole.is_multiple_of(10) {
        (whole, decimals) = (whole / 10, decimals - 1);
    }
    if whole != 0 && value < 0.0 {
        line.push(b'-');
    }
    let mut buffer = itoa::Buffer::new();
    let digits = buffer.format(whole).as_bytes();
    let (before, after) = digits.split_at(digits.len().saturating_sub(decimals));
    line.extend_from_slice(if before.is_empty() { b"0" } else { before });
    if decimals > 0 {
        line.push(b'.');
        line.resize(line.len() + decimals - after.len(), b'0');
        line.extend_from_slice(after);
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn numbers_have_the_digits_that_were_measured_and_no_others() {
        for (value, decimals, expected) in [
            (0.1 + 0.2, Some(4), "0.3"),
            (-0.0025, Some(4), "-0.0025"),
            (-0.00004, Some(4), "0"),
            (1200.0, Some(3), "1200"),
            (999.9996, Some(3), "1000"),
            (1e18, Some(3), "1000000000000000000"),
            (f64::from(1.1f32), None, "1.1"),
            (0.1 + 0.2, None, "0.3"),
            (134_217_728.0, None, "134217728"),
            (1.5e-7, None, "0.00000015"),
        ] {
            let mut line = Vec::new();
            super::write_number(&mut line, value, decimals);
            assert_eq!(String::from_utf8(line).unwrap(), expected);
        }
    }
}
