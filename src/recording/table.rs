//! Finds the table of samples among a file's title blocks, results and repeated headers.

use std::collections::HashMap;

use super::{
    cell::{Cell, Clue, Mark, clean},
    header,
    heading::{Heading, Unit},
    separator::{self, separate},
    words,
};

/// Columns beyond these are left out, so that a damaged file cannot fill the memory.
const WIDEST: usize = 512;
/// Lines of text that are kept, for headers and for the specimen's size.
const TEXT_LINES: usize = 500;

#[derive(Debug, Default)]
pub struct Table {
    pub rows: usize,
    pub columns: Vec<Column>,
    /// The lines of text above it, as cells.
    pub title: Vec<Vec<String>>,
    /// The columns of the file's other tables.
    pub aside: Vec<Column>,
    pub notes: Vec<String>,
}

#[derive(Clone, Debug, Default)]
pub struct Column {
    pub heading: Heading,
    /// As written; NaN where a cell holds no number.
    pub values: Vec<f64>,
    pub is_clock: bool,
    /// Days that have passed on a clock without a date, in seconds.
    midnights: f64,
    last_clock: f64,
    /// Cells with a decimal point, and with a decimal comma.
    clues: [usize; 2],
    /// The rows whose point or comma may group thousands.
    either: [Vec<u32>; 2],
    /// Cells with words where a number belongs.
    words: usize,
}

/// Rows under one header, wherever in the file it is repeated.
#[derive(Default)]
struct Block {
    headings: Vec<Heading>,
    columns: Vec<Column>,
    rows: usize,
    first_line: u64,
    /// The lines of text before its first row, and the cells of that row that hold values.
    title_lines: usize,
    filled: Vec<usize>,
    /// Lines of text among its rows.
    skipped: usize,
}

pub fn find(text: &str, decimal: Option<Mark>) -> Option<Table> {
    let separated = separate(text);
    let numeric = numeric_columns(&separated.glance)?;
    let mut reader = separator::reader(&separated.text, separated.separator);
    let (mut blocks, mut current) = (Vec::<Block>::new(), None);
    let (mut title, mut above) = (Vec::new(), Vec::<Vec<String>>::new());
    let (mut record, mut widths) = (csv::StringRecord::new(), [0; 2]);
    while reader.read_record(&mut record).unwrap_or(false) {
        let cells: Vec<Cell> = record.iter().take(WIDEST).map(Cell::read).collect();
        if !is_sample(&cells, &record, &numeric) {
            if cells.iter().any(|cell| *cell != Cell::Empty) {
                let line: Vec<String> =
                    record.iter().take(WIDEST).map(|c| clean(c).into()).collect();
                if title.len() < TEXT_LINES {
                    title.push(line.clone());
                }
                above.drain(..above.len().saturating_sub(TEXT_LINES));
                above.push(line);
            }
            continue;
        }
        let filled = || (0..cells.len()).filter(|&at| cells[at].is_value()).collect::<Vec<_>>();
        let headings = if above.is_empty() { None } else { header::near(&above, &filled()) };
        let known = |headings: &Vec<Heading>| blocks.iter().position(|b| b.headings == *headings);
        let index = headings.as_ref().map_or(current, known).unwrap_or(blocks.len());
        if index == blocks.len() {
            // The reader's place may be within the line end before the row, or before empty lines.
            let first_line = record.position().map_or(0, |place| {
                let rest = separated.text.bytes().skip(place.byte() as usize);
                let ends = rest.take_while(|byte| b"\r\n".contains(byte));
                place.line() + ends.filter(|byte| *byte == b'\n').count() as u64
            });
            blocks.push(Block {
                headings: headings.unwrap_or_default(),
                first_line,
                title_lines: title.len(),
                filled: filled(),
                ..Block::default()
            });
        } else {
            blocks[index].skipped += above.len();
        }
        blocks[index].push(&cells);
        (current, widths) = (Some(index), [widths[1], cells.len()]);
        above.clear();
    }

    let longest = (0..blocks.len()).rev().max_by_key(|&index| blocks[index].rows)?;
    let mut block = blocks.remove(longest);
    let known: Vec<Heading> = block.columns.iter().map(|column| column.heading.clone()).collect();
    let better = header::far(&title[..block.title_lines], &block.filled, &known);
    for (column, heading) in block.columns.iter_mut().zip(better.into_iter().flatten()) {
        column.heading = heading;
    }
    let mut notes = vec![format!(
        "table: from line {}, with {} between cells",
        block.first_line, separated.name
    )];
    if current == Some(longest)
        && widths[1] < widths[0]
        && !text.ends_with(['\n', '\r'])
        && above.is_empty()
    {
        block.rows -= 1;
        notes.push("the last line is cut short and was left out".into());
    }
    if block.skipped > 0 {
        notes.push(format!("{} lines of text among the rows were passed over", block.skipped));
    }
    let rows = block.rows;
    let columns = block.finish(decimal, &mut notes);
    let aside =
        blocks.into_iter().flat_map(|block| block.finish(decimal, &mut Vec::new())).collect();
    (rows >= 2).then_some(Table { rows, columns, title, aside, notes })
}

/// Which columns hold values in the commonest kind of line.
fn numeric_columns(lines: &[Vec<String>]) -> Option<Vec<usize>> {
    let mut counts = HashMap::<Vec<usize>, usize>::new();
    for line in lines {
        let values = (0..line.len().min(WIDEST)).filter(|&at| Cell::read(&line[at]).is_value());
        *counts.entry(values.collect()).or_default() += 1;
    }
    let weight = |(columns, count): &(Vec<usize>, usize)| (count * columns.len(), columns.clone());
    counts.into_iter().max_by_key(weight).map(|(columns, _)| columns).filter(|c| !c.is_empty())
}

fn is_sample(cells: &[Cell], record: &csv::StringRecord, numeric: &[usize]) -> bool {
    let expected = || numeric.iter().filter_map(|&at| cells.get(at));
    let values = expected().filter(|cell| cell.is_value()).count();
    let texts = expected().filter(|cell| **cell == Cell::Text).count();
    // A word in place of the first number labels a result, but a damaged number is still a sample's.
    let is_word = |at: usize| record.get(at).is_some_and(|text| !text.contains(char::is_numeric));
    let labelled =
        numeric.first().is_some_and(|&at| cells.get(at) == Some(&Cell::Text) && is_word(at));
    // A word after the numbers is a remark on a sample.
    let mut labels = cells.iter().zip(record).take_while(|(cell, _)| !cell.is_value());
    values > texts && !labelled && !labels.any(|(_, label)| words::is_summary(label))
}

impl Block {
    fn push(&mut self, cells: &[Cell]) {
        for at in self.columns.len()..cells.len() {
            let heading = self.headings.get(at).cloned().unwrap_or_default();
            self.columns.push(Column { heading, ..Column::default() });
        }
        for (column, cell) in self.columns.iter_mut().zip(cells) {
            column.put(self.rows, *cell);
        }
        self.rows += 1;
    }

    fn finish(mut self, decimal: Option<Mark>, notes: &mut Vec<String>) -> Vec<Column> {
        let clues = [0, 1].map(|mark| self.columns.iter().map(|column| column.clues[mark]).sum());
        let usual = decimal.or(commoner(clues));
        if usual == Some(Mark::Comma) {
            notes.push("numbers: with a decimal comma".into());
        }
        for (index, column) in self.columns.iter_mut().enumerate() {
            if column.values.is_empty() {
                continue;
            }
            let name = format!("column {}", index + 1);
            if let Some(guess) = column.settle_marks(decimal.or(commoner(column.clues)).or(usual)) {
                notes.push(format!("{name}: {guess}; --decimal says otherwise"));
            }
            if column.words > 0 && 2 * column.words < self.rows {
                notes.push(format!(
                    "{name}: {} cells hold no number and count as empty",
                    column.words
                ));
            }
            column.values.resize(self.rows, f64::NAN);
        }
        self.columns
    }
}

fn commoner([points, commas]: [usize; 2]) -> Option<Mark> {
    (points + commas > 0).then_some(if commas > points { Mark::Comma } else { Mark::Point })
}

impl Column {
    fn put(&mut self, row: usize, cell: Cell) {
        let value = match cell {
            Cell::Empty => return,
            Cell::Text => return self.words += 1,
            Cell::Clock(seconds, wraps) => {
                if wraps && seconds < self.last_clock - 43_200.0 {
                    self.midnights += 86_400.0;
                }
                (self.is_clock, self.last_clock) = (true, seconds);
                seconds + self.midnights
            }
            Cell::Number(value, clue, symbol) => {
                match clue {
                    Clue::Decimal(mark) => self.clues[mark as usize] += 1,
                    Clue::Either(mark) => self.either[mark as usize].push(row as u32),
                    Clue::None => {}
                }
                if !symbol.is_empty() && self.heading.unit.is_none() {
                    self.heading.unit = Unit::read(symbol);
                }
                value
            }
        };
        self.values.resize(row, f64::NAN);
        self.values.push(value);
    }

    /// Decides what 1,234 means, and says how if that was a guess.
    fn settle_marks(&mut self, decimal: Option<Mark>) -> Option<String> {
        let mut guess = None;
        for (mark, example) in [(Mark::Point, "1.234"), (Mark::Comma, "1,234")] {
            let rows = &self.either[mark as usize];
            if rows.is_empty() || decimal == Some(mark) {
                continue;
            }
            let mut grouped = self.values.clone();
            rows.iter().for_each(|&row| grouped[row as usize] *= 1000.0);
            // Read wrongly, a curve leaps by a factor of a thousand between 999 and 1,001.
            let is_grouped = decimal.is_some() || leaps(&grouped) < leaps(&self.values);
            if decimal.is_none() && (is_grouped || mark == Mark::Comma) {
                let meaning = if is_grouped { "1234" } else { "a number between 1 and 2" };
                guess = Some(format!("{example} was taken for {meaning}"));
            }
            if is_grouped {
                self.values = grouped;
            }
        }
        guess
    }
}

fn leaps(values: &[f64]) -> usize {
    let leap = |a: f64, b: f64| a != 0.0 && (b / a).abs() > 100.0;
    values.windows(2).filter(|two| leap(two[0], two[1]) || leap(two[1], two[0])).count()
}
