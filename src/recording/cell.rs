//! What one cell holds.

use super::heading::Unit;

/// A decimal or thousands mark.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Mark {
    #[value(alias = ".")]
    Point,
    #[value(alias = ",")]
    Comma,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Cell<'a> {
    /// Nothing, or a word for nothing.
    Empty,
    /// A number, what it says of the decimal mark, and any unit after it.
    Number(f64, Clue, &'a str),
    /// Seconds, and whether they start again at midnight.
    Clock(f64, bool),
    Text,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Clue {
    None,
    Decimal(Mark),
    /// Like 1,234: read as a decimal mark, and a thousand times as much if it is none.
    Either(Mark),
}

const NOTHING: [&str; 12] =
    ["nan", "na", "n/a", "n.a.", "null", "none", "nil", "inf", "-inf", "+inf", "infinity", "k.a."];

impl Mark {
    pub fn other(self) -> Self {
        if self == Self::Point { Self::Comma } else { Self::Point }
    }
}

impl<'a> Cell<'a> {
    pub fn read(text: &'a str) -> Self {
        let text = clean(text);
        if let Some((value, clue)) = number(text) {
            return Self::Number(value, clue, "");
        }
        let dashes = text.chars().all(|c| "-–—?*".contains(c));
        let error = text.starts_with('#') && !text.contains(|c: char| c.is_lowercase() || c == ' ');
        if dashes || error || NOTHING.iter().any(|word| word.eq_ignore_ascii_case(text)) {
            return Self::Empty;
        }
        if !text.starts_with(|c: char| c.is_ascii_digit() || "+-−.".contains(c)) {
            return Self::Text;
        }
        clock(text).or_else(|| with_unit(text)).unwrap_or(Self::Text)
    }

    pub fn is_value(self) -> bool {
        matches!(self, Self::Number(..) | Self::Clock(..))
    }
}

/// Without the blanks, quotes and marks that spreadsheets put round a value.
pub fn clean(text: &str) -> &str {
    text.trim_matches(|c: char| c.is_whitespace() || "\"'=\u{feff}\u{200b}".contains(c))
}

fn number(text: &str) -> Option<(f64, Clue)> {
    if text.bytes().all(|b| b.is_ascii_digit() || b"+-.eE".contains(&b))
        && let Ok(value) = text.parse::<f64>()
    {
        return value.is_finite().then(|| (value, clue(text, Mark::Point)));
    }
    if text.contains(is_full_width) {
        let narrow = |c: char| char::from_u32(u32::from(c) - 0xfee0).unwrap_or(c);
        return number(
            &text.chars().map(|c| if is_full_width(c) { narrow(c) } else { c }).collect::<String>(),
        );
    }
    // Loggers pad between the sign and the digits, and Fortran writes its exponent with a D.
    if let Some((sign @ ("+" | "-"), digits)) = text.split_once(' ') {
        let digits = digits.trim_start();
        return digits
            .starts_with(|c: char| c.is_ascii_digit())
            .then(|| number(&format!("{sign}{digits}")))?;
    }
    if let Some((digits, exponent)) = text.split_once('D')
        && digits.contains('.')
        && let Ok(exponent) = exponent.parse::<i16>()
    {
        return number(&format!("{digits}e{exponent}"));
    }
    let grouping = |c: char| c.is_whitespace() || "'’".contains(c);
    if !text.chars().all(|c| c.is_ascii_digit() || "+-−–.,eE".contains(c) || grouping(c)) {
        return None;
    }
    let text = text.replace(['−', '–'], "-");
    // Of two different marks the last is the decimal one; a repeated mark groups thousands.
    let last = text.rfind(['.', ',']).map(|at| (at, char::from(text.as_bytes()[at])));
    let decimal = last.filter(|&(_, mark)| text.matches(mark).count() == 1);
    let (whole, fraction) = decimal.map_or((&*text, ""), |(at, _)| (&text[..at], &text[at + 1..]));
    let groups: Vec<&str> = whole.split(|c| grouping(c) || c == '.' || c == ',').collect();
    let (lead, rest) = groups.split_first()?;
    let lead_digits = lead.trim_start_matches(['+', '-']).len();
    let grouped = (1..=3).contains(&lead_digits) && rest.iter().all(|group| group.len() == 3);
    if !(rest.is_empty() || grouped) || decimal.is_some() && fraction.is_empty() {
        return None;
    }
    let point = if decimal.is_some() { "." } else { "" };
    let plain = format!("{}{point}{fraction}", groups.concat());
    let mark = |c| if c == '.' { Mark::Point } else { Mark::Comma };
    let clue = match (decimal, last) {
        (Some((_, c)), _) if rest.is_empty() => clue(&plain, mark(c)),
        (Some((_, c)), _) => Clue::Decimal(mark(c)),
        (None, Some((_, c))) => Clue::Decimal(mark(c).other()),
        (None, None) => Clue::None,
    };
    plain.parse().ok().filter(|value: &f64| value.is_finite()).map(|value| (value, clue))
}

/// Digits and signs as East Asian keyboards type them.
fn is_full_width(c: char) -> bool {
    ('＋'..='９').contains(&c)
}

/// `plain` has a point where the cell had `mark`.
fn clue(plain: &str, mark: Mark) -> Clue {
    let Some((whole, fraction)) = plain.split_once('.') else { return Clue::None };
    let whole = whole.trim_start_matches(['+', '-']);
    let three = fraction.len() == 3 && fraction.bytes().all(|b| b.is_ascii_digit());
    if three && (1..=3).contains(&whole.len()) && !whole.starts_with('0') {
        Clue::Either(mark)
    } else {
        Clue::Decimal(mark)
    }
}

fn with_unit(text: &str) -> Option<Cell<'_>> {
    let end = text.find(|c: char| c.is_alphabetic() && !"eE".contains(c) || "%°".contains(c))?;
    let (digits, symbol) = text.split_at(end);
    let (value, clue) = number(digits.trim_end())?;
    Unit::read(symbol).map(|_| Cell::Number(value, clue, symbol))
}

/// A time of day or a duration, perhaps after a date.
fn clock(text: &str) -> Option<Cell<'_>> {
    let colon = text.find(':')?;
    let start = text[..colon].rfind([' ', 'T']).map_or(0, |at| at + 1);
    let (date, time) = text.split_at(start);
    let end = time.find(|c: char| !(c.is_ascii_digit() || ":.,".contains(c))).unwrap_or(time.len());
    let (time, suffix) = time.split_at(end);
    let mut seconds = 0.0;
    for part in time.split(':').take(3) {
        seconds = 60.0 * seconds + part.replace(',', ".").parse::<f64>().ok()?;
    }
    if let Some(fraction) = time.split(':').nth(3) {
        seconds += format!("0.{fraction}").parse::<f64>().ok()?;
    }
    let suffix = suffix.trim().to_ascii_lowercase();
    if suffix == "am" || suffix == "pm" {
        seconds = seconds % 43_200.0 + if suffix == "pm" { 43_200.0 } else { 0.0 };
    } else if suffix.len() > 6 {
        return None;
    }
    // Only an ISO date says which number is the day. With any other, midnight is seen in the times.
    let day = date.get(..10).and_then(|date| date.parse::<jiff::civil::Date>().ok());
    let days = day.map(|day| day.duration_since(jiff::civil::date(2000, 1, 1)).as_secs_f64());
    Some(Cell::Clock(seconds + days.unwrap_or(0.0), days.is_none()))
}

#[cfg(test)]
mod tests {
    use super::{Cell, Clue::*, Mark::*};

    #[test]
    fn numbers_read_with_any_marks() {
        for (text, value, clue) in [
            ("12", 12.0, None),
            (" \"-0,125\" ", -0.125, Decimal(Comma)),
            ("6.8902e-005", 6.8902e-5, Decimal(Point)),
            ("1,5E+03", 1500.0, Decimal(Comma)),
            ("1.234,5", 1234.5, Decimal(Comma)),
            ("1,234,567", 1_234_567.0, Decimal(Point)),
            ("−1\u{202f}234,567", -1234.567, Decimal(Comma)),
            ("1'234.5", 1234.5, Decimal(Point)),
            ("1,234", 1.234, Either(Comma)),
            ("12.500", 12.5, Either(Point)),
            ("-  0.25", -0.25, Decimal(Point)),
            ("1.5D+03", 1500.0, Decimal(Point)),
        ] {
            assert_eq!(Cell::read(text), Cell::Number(value, clue, ""), "{text}");
        }
    }

    #[test]
    fn dates_lists_and_words_for_nothing_are_no_numbers() {
        for text in ["17.03.2014", "2020-09-10", "1,2,3", "1.0,", "5 1", "Kanal 10", "e"] {
            assert_eq!(Cell::read(text), Cell::Text, "{text}");
        }
        for text in ["", "NaN", "-----", "#DIV/0!", "inf"] {
            assert_eq!(Cell::read(text), Cell::Empty, "{text}");
        }
    }

    #[test]
    fn clock_times_read_as_seconds() {
        assert_eq!(Cell::read("18:10:01,5"), Cell::Clock(65_401.5, true));
        assert_eq!(Cell::read("00:00:01:250"), Cell::Clock(1.25, true));
        assert_eq!(Cell::read("3/4/2021 12:00:01 AM"), Cell::Clock(1.0, true));
        assert_eq!(Cell::read("2000-01-02T00:00:01Z"), Cell::Clock(86_401.0, false));
    }
}
