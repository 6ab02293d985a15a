//! What stands between a line's cells.

use std::borrow::Cow;

use super::{
    cell::{Cell, clean},
    labelled,
};

/// Lines that are looked at, spread over the file.
const LINES: usize = 400;

/// Text with one byte between its cells.
pub struct Separated<'a> {
    pub text: Cow<'a, str>,
    pub separator: u8,
    pub name: &'static str,
    /// A spread of the lines, as cells.
    pub glance: Vec<Vec<String>>,
}

pub fn reader(text: &str, separator: u8) -> csv::Reader<&[u8]> {
    // A quote that is never closed would swallow the rest of the file.
    let opened = |line: &str| line.starts_with('"') && line.matches('"').count() == 1;
    let unclosed = text.lines().take(LINES).filter(|line| opened(line)).count() > 0
        && text.lines().take(LINES).map(|line| line.matches('"').count()).sum::<usize>() % 2 == 1;
    let mut builder = csv::ReaderBuilder::new();
    builder.delimiter(separator).has_headers(false).flexible(true).quoting(!unclosed);
    builder.from_reader(text.as_bytes())
}

pub fn separate(text: &str) -> Separated<'_> {
    match unquoted(text).or_else(|| labelled::as_table(text)).or_else(|| listed(text)) {
        Some(plain) => {
            let Separated { text, separator, name, glance } = as_written(&plain);
            Separated { text: text.into_owned().into(), separator, name, glance }
        }
        None => as_written(text),
    }
}

/// A spreadsheet that did not know the separator saves each line as one cell, in quotes.
fn unquoted(text: &str) -> Option<String> {
    fn inner(line: &str) -> Option<&str> {
        let inner = line.trim_end_matches([';', ',', ' ']).strip_prefix('"')?.strip_suffix('"')?;
        inner.split("\"\"").all(|part| !part.contains('"')).then_some(inner)
    }
    let is_row = |line: &&str| inner(line).is_some_and(|inner| Cell::read(inner) == Cell::Text);
    let last: Vec<&str> = text.lines().rev().take(LINES).collect();
    let plain = |line: &str| inner(line).map_or(line.into(), |inner| inner.replace("\"\"", "\""));
    (2 * last.iter().copied().filter(is_row).count() > last.len())
        .then(|| text.lines().map(|line| plain(line) + "\n").collect())
}

/// In `0,5, 12,25` a comma with a blank stands between cells, and one without within a number.
fn listed(text: &str) -> Option<String> {
    let is_listed = |line: &&str| {
        let numbers = line.split(", ").all(|cell| matches!(Cell::read(cell), Cell::Number(..)));
        numbers && line.contains(", ") && line.split(", ").any(|cell| cell.contains(','))
    };
    let last: Vec<&str> = text.lines().rev().take(LINES).collect();
    (2 * last.iter().copied().filter(is_listed).count() > last.len())
        .then(|| text.replace(", ", "\t"))
}

fn as_written(text: &str) -> Separated<'_> {
    let stride = text.lines().count() / LINES + 1;
    let lines: Vec<&str> = text.lines().step_by(stride).collect();
    let split = |separator: u8| -> Vec<Vec<String>> {
        if separator == b' ' {
            return lines
                .iter()
                .map(|l| l.split_ascii_whitespace().map(Into::into).collect())
                .collect();
        }
        let joined = lines.join("\n");
        let records = reader(&joined, separator).into_records().flatten();
        records.map(|record| record.iter().map(Into::into).collect()).collect()
    };
    // In the order of trust: a comma may be a decimal mark, and a blank may group thousands.
    let candidates =
        [(b'\t', "tabs"), (b';', "semicolons"), (b'|', "bars"), (b' ', "blanks"), (b',', "commas")];
    let scored = candidates.map(|(separator, name)| {
        let glance = split(separator);
        (score(&glance), Separated { text: text.into(), separator, name, glance })
    });
    let most = scored.iter().map(|((rows, _), _)| *rows).max().unwrap_or(0);
    let [.., ((_, comma_share), _)] = scored;
    let one_column = || Separated {
        text: text.into(),
        separator: b'\t',
        name: "line ends",
        glance: split(b'\t'),
    };
    let found = scored.into_iter().find(|((rows, share), found)| {
        2 * rows > most && (found.separator != b' ' || *share >= comma_share)
    });
    match found {
        Some((_, found)) if found.separator == b' ' => with_tabs(text, found),
        Some((_, found)) => found,
        None => one_column(),
    }
}

/// The lines with two values or more, and the share of their cells that are values.
fn score(lines: &[Vec<String>]) -> (usize, f64) {
    let (mut rows, mut values, mut filled) = (0, 0, 0);
    for line in lines {
        let cells = || line.iter().map(|text| Cell::read(text));
        let count = cells().filter(|cell| cell.is_value()).count();
        if count >= 2 {
            (rows, values) = (rows + 1, values + count);
            filled += cells().filter(|cell| *cell != Cell::Empty).count();
        }
    }
    (rows, values as f64 / filled.max(1) as f64)
}

/// Blanks also stand within headings, so each line is split in the way that fills the table.
fn with_tabs<'a>(text: &str, found: Separated<'a>) -> Separated<'a> {
    let mut widths: Vec<usize> = found.glance.iter().map(Vec::len).collect();
    widths.sort_unstable();
    let width = widths.get(widths.len() / 2).copied().unwrap_or(0);
    let mut tabbed = String::with_capacity(text.len());
    for line in text.lines() {
        let line = line.trim().trim_start_matches(['#', '%']).trim_start();
        let words: Vec<&str> = line.split_ascii_whitespace().collect();
        let is_data =
            words.len() <= width && words.first().is_some_and(|w| Cell::read(w).is_value());
        if is_data {
            tabbed += &words.join("\t");
        } else {
            tabbed += &split_otherwise(line, width)
                .map_or_else(|| line.replace('\t', " "), |cells| cells.join("\t"));
        }
        tabbed.push('\n');
    }
    Separated { text: tabbed.into(), separator: b'\t', ..found }
}

/// A line of text as `width` cells, by whatever makes so many.
pub fn split_otherwise(line: &str, width: usize) -> Option<Vec<String>> {
    let words: Vec<&str> = line.split_ascii_whitespace().collect();
    let glued = words.join("\t").replace("\t(", " (").replace("\t[", " [");
    let at = |mark| line.trim_end_matches(mark).split(mark).collect();
    let ways: [Vec<&str>; 8] = [
        line.split('"').skip(1).step_by(2).collect(),
        at('\t'),
        line.split("  ").filter(|cell| !cell.trim().is_empty()).collect(),
        at(';'),
        at(','),
        line.split_inclusive([')', ']']).collect(),
        glued.split('\t').collect(),
        words,
    ];
    let fitting = ways.iter().find(|cells| cells.len() == width)?;
    Some(fitting.iter().map(|cell| clean(cell).replace('\t', " ")).collect())
}
