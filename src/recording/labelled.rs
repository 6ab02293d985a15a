//! Lines in which each value carries its name, as home-made loggers print them: `t=1.5 F=20.1 N`.

use std::collections::HashMap;

use super::{cell::Cell, heading::Unit};

/// Lines that are looked at.
const GLANCE: usize = 200;

/// The same as a table with tabs, if most lines are of this kind.
pub fn as_table(text: &str) -> Option<String> {
    let lines = || text.lines().filter(|line| !line.trim().is_empty());
    let stride = lines().count() / GLANCE + 1;
    let (mut counts, mut seen) = (HashMap::<Vec<&str>, usize>::new(), 0);
    for line in lines().step_by(stride) {
        *counts.entry(pairs(line).into_iter().map(|(name, _)| name).collect()).or_default() += 1;
        seen += 1;
    }
    let (names, _) = counts.into_iter().find(|(names, n)| !names.is_empty() && 2 * n > seen)?;
    let mut table = names.join("\t") + "\n";
    for pairs in lines().map(pairs) {
        if pairs.iter().map(|(name, _)| name).eq(&names) {
            table += &pairs.iter().map(|(_, value)| *value).collect::<Vec<_>>().join("\t");
            table.push('\n');
        }
    }
    Some(table)
}

/// Each name with its number and any unit.
fn pairs(mut line: &str) -> Vec<(&str, &str)> {
    let between = |c: char| c.is_whitespace() || ",;|".contains(c);
    let mut pairs = Vec::new();
    while let Some((name, rest)) = line.split_once([':', '=']) {
        let (name, rest) = (name.trim_matches(between), rest.trim_start());
        let digits =
            rest.find(|c: char| c.is_whitespace() || ";|".contains(c)).unwrap_or(rest.len());
        let mut ends =
            [Some(digits), rest[..digits].rfind(','), rest[..digits].find(',')].into_iter();
        let is_number = |end: &usize| matches!(Cell::read(&rest[..*end]), Cell::Number(..));
        let Some(mut end) = ends.find_map(|end| end.filter(is_number)) else { return Vec::new() };
        if !name.starts_with(char::is_alphabetic) || name.contains([',', ';', '\t']) {
            return Vec::new();
        }
        let word = rest[end..].strip_prefix(' ').and_then(|after| after.split(between).next());
        end += word.filter(|word| Unit::read(word).is_some()).map_or(0, |word| 1 + word.len());
        pairs.push((name, &rest[..end]));
        line = &rest[end..];
    }
    if line.trim_matches(between).is_empty() { pairs } else { Vec::new() }
}
