//! Reads `"0,5 MN"` and the like. An error is the cause, a line break, and what to do.

use super::{Dimension, table};

/// Reads a quantity of a known dimension into internal units.
pub fn parse(text: &str, wanted: Dimension) -> Result<f64, String> {
    let (name, example) = wanted.describe();
    let help = format!("write a number with its unit, such as \"{example}\"");
    let (number, symbol) = split(text).map_err(|error| error.explain(text, &help))?;
    // "1 h 30 min" is one time.
    let second_part = symbol.find(|c: char| c.is_ascii_digit()).filter(|&at| at > 0);
    if let (Dimension::Time, Some(at)) = (wanted, second_part) {
        let (first, rest) = text.trim().split_at(text.trim().len() - symbol.len() + at);
        if text.len() < 40 && number >= 0.0 && !first.ends_with('-') {
            return Ok(parse(first, wanted)? + parse(rest, wanted)?);
        }
    }
    let (found, size) = lookup(symbol).map_err(|error| error.explain(text, &help))?;
    if found != wanted.change() {
        let found = match found {
            Dimension::TemperatureChange => Dimension::Temperature,
            other => other,
        };
        return Err(format!(
            "\"{text}\" is {}, but {name} belongs here\n{help}",
            found.describe().0
        ));
    }
    let value = match (wanted, symbol.chars().last().map(|c| c.to_ascii_uppercase())) {
        (Dimension::Temperature, Some('K')) => number - 273.15,
        (Dimension::Temperature, Some('F')) => (number - 32.0) * size,
        _ => number * size,
    };
    if value.is_finite() { Ok(value) } else { Err(format!("\"{text}\" is too large\n{help}")) }
}

/// Reads a quantity whose unit decides the dimension. A temperature counts as a difference.
pub fn parse_any(text: &str) -> Result<(f64, Dimension), String> {
    let explain = |e: Error| e.explain(text, "write a number with its unit, such as \"0.1 kN\"");
    let (_, symbol) = split(text).map_err(explain)?;
    let (dimension, _) = lookup(symbol).map_err(explain)?;
    Ok((parse(text, dimension)?, dimension))
}

/// A unit's dimension and its size in internal units. A temperature counts as a difference.
pub fn unit(symbol: &str) -> Option<(Dimension, f64)> {
    lookup(symbol).ok()
}

enum Error {
    NoNumber,
    NoUnit,
    UnknownUnit(String),
    Comma(String),
    Case(&'static str, &'static str),
}

impl Error {
    fn explain(self, text: &str, help: &str) -> String {
        match self {
            Self::NoNumber => format!("\"{text}\" does not start with a number\n{help}"),
            Self::NoUnit => format!("\"{text}\" has no unit\n{help}"),
            Self::UnknownUnit(symbol) => format!("\"{symbol}\" is not a known unit\n{help}"),
            Self::Comma(number) => {
                let whole = text.replacen(',', "", 1);
                let short = number.replace(',', ".");
                let short = short.trim_end_matches('0').trim_end_matches('.');
                let fraction = text.replacen(&number, short, 1);
                format!("\"{text}\" can mean {whole} or {fraction}\nwrite the one that you mean")
            }
            Self::Case(typed, likely) => format!(
                "\"{text}\" can mean {typed} or {likely}\nif you mean {likely}, spell the unit so"
            ),
        }
    }
}

/// Separates the number from its unit.
fn split(text: &str) -> Result<(f64, &str), Error> {
    let text = text.trim();
    let mut end = 0;
    for (at, c) in text.char_indices() {
        let rest = &text[at + c.len_utf8()..];
        let digits = |s: &str| s.bytes().take_while(u8::is_ascii_digit).count();
        let belongs = match c {
            '0'..='9' | '.' | ',' => true,
            '+' | '-' | '−' | '–' => at == 0 || text[..at].ends_with(['e', 'E']),
            'e' | 'E' => at > 0 && digits(rest.trim_start_matches(['+', '-'])) > 0,
            // A blank or an apostrophe between digits groups thousands.
            c if c.is_whitespace() || matches!(c, '\'' | '’' | '_') => digits(rest) == 3,
            _ => false,
        };
        if !belongs {
            break;
        }
        end = at + c.len_utf8();
    }
    Ok((number(&text[..end])?, text[end..].trim_start()))
}

fn number(text: &str) -> Result<f64, Error> {
    let plain: String = text
        .replace(['−', '–'], "-")
        .chars()
        .filter(|c| c.is_ascii_alphanumeric() || "+-.,".contains(*c))
        .collect();
    // Of two different marks the last is the decimal one; a repeated mark groups thousands.
    let marks: Vec<char> = plain.chars().filter(|c| ".,".contains(*c)).collect();
    let decimal = match marks[..] {
        [.., before, last] if before == last => None,
        _ => marks.last().copied(),
    };
    let (whole, fraction) = decimal.and_then(|c| plain.rsplit_once(c)).unwrap_or((&plain, ""));
    let lead = whole.trim_start_matches(['+', '-']);
    let three_digits = |s: &str| s.len() == 3 && s.bytes().all(|b| b.is_ascii_digit());
    if marks == [','] && three_digits(fraction) && (1..=3).contains(&lead.len()) && lead != "0" {
        return Err(Error::Comma(text.to_owned()));
    }
    if !whole.split(['.', ',']).skip(1).all(three_digits) {
        return Err(Error::NoNumber);
    }
    let point = if decimal.is_some() { "." } else { "" };
    format!("{}{point}{fraction}", whole.replace(['.', ','], "")).parse().or(Err(Error::NoNumber))
}

fn lookup(symbol: &str) -> Result<(Dimension, f64), Error> {
    let plain: String = symbol
        .replace('℃', "°C")
        .chars()
        .filter(|c| !c.is_whitespace() && !"·⋅•*-.^".contains(*c))
        .map(|c| match c {
            '²' => '2',
            'µ' | 'μ' => 'u',
            'º' | '˚' => '°',
            c => c,
        })
        .collect();
    if plain.is_empty() {
        return Err(Error::NoUnit);
    }
    let unknown = || Error::UnknownUnit(symbol.to_owned());
    let simple = |part: &str| {
        if let Some((_, typed, likely)) = table::TWO_READINGS.iter().find(|r| r.0.contains(&part)) {
            return Err(Error::Case(typed, likely));
        }
        let entry = table::SIMPLE.iter().find(|u| u.0.iter().any(|s| s.eq_ignore_ascii_case(part)));
        entry.map(|&(_, dimension, size)| (dimension, size)).ok_or_else(unknown)
    };
    let Some((above, below)) = plain.split_once('/') else { return simple(&plain) };
    let (below, divisor) = simple(below)?;
    let (above, size) = match above {
        "" | "1" => (Dimension::Count, 1.0),
        "l" | "L" if below == Dimension::Time => return Ok((Dimension::Flow, 1e6 / divisor)),
        above => simple(above)?,
    };
    Ok((table::quotient(above, below).ok_or_else(unknown)?, size / divisor))
}

#[cfg(test)]
mod tests {
    use super::{Dimension::*, parse};

    #[test]
    fn quantities_read_as_people_type_them() {
        for (text, dimension, value) in [
            ("2 MN", Force, 2e6),
            ("2000KN", Force, 2e6),
            ("0,5 MN", Force, 5e5),
            ("0,500 MN", Force, 5e5),
            ("1,500.5 kN", Force, 1_500_500.0),
            ("1.500,5 kN", Force, 1_500_500.0),
            ("1\u{a0}500 kN", Force, 1.5e6),
            ("−2 MN", Force, -2e6),
            ("450 kip", Force, 2_001_699.7),
            ("20 kN·m", Torque, 2e7),
            ("20 kN m", Torque, 2e7),
            ("15000 ft-lbf", Torque, 20_337_269.2),
            ("350 C", Temperature, 350.0),
            ("662 °F", Temperature, 350.0),
            ("9 °F", TemperatureChange, 5.0),
            ("5 in", Length, 127.0),
            ("90 min", Time, 5400.0),
            ("1 h 30 min", Time, 5400.0),
            ("931 N/mm²", Pressure, 931.0),
            ("150 mpa", Pressure, 150.0),
            ("60 l/min", Flow, 1e6),
            ("12e-6 /K", Expansion, 12e-6),
            ("2880 1/min", Frequency, 48.0),
        ] {
            let read = parse(text, dimension).unwrap();
            assert!((read / value - 1.0).abs() < 1e-7, "{text} read as {read}");
        }
    }

    #[test]
    fn two_readings_are_both_named() {
        assert!(parse("1,500 kN", Force).unwrap_err().contains("1500 kN or 1.5 kN"));
        assert!(parse("2 mN", Force).unwrap_err().contains("millinewtons or meganewtons"));
    }

    #[test]
    fn nonsense_is_refused() {
        for text in ["", "2", "MN", "NaN kN", "inf kN", "1e999 kN", "1.2.3 kN", "2 mm", "2 MN x"] {
            assert!(parse(text, Force).is_err(), "{text}");
        }
    }

    #[test]
    fn what_is_shown_reads_back() {
        for (dimension, value) in [(Force, 12e6), (Torque, 7e7), (Time, 150.0), (Speed, 0.49)] {
            assert_eq!(parse(&dimension.show(value), dimension), Ok(value));
        }
    }
}
