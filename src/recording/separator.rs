//! What stands between a line's cells.

use std::borrow::Cow;

use super::cell::Cell;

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
            let wide = line.split("  ").map(str::trim).filter(|cell| !cell.is_empty()).collect();
            let quoted = line.split('"').skip(1).step_by(2).collect();
            let bracketed = line.split_inclusive([')', ']']).map(str::trim).collect();
            let glued = words.join("\t").replace("\t(", " (").replace("\t[", " [");
            let ways: [Vec<&str>; 5] =
                [quoted, wide, bracketed, glued.split('\t').collect(), words];
            let fitting = ways.iter().find(|cells| cells.len() == width);
            tabbed += &fitting.map_or_else(|| line.replace('\t', " "), |cells| cells.join("\t"));
        }
        tabbed.push('\n');
    }
    Separated { text: tabbed.into(), separator: b'\t', ..found }
}
