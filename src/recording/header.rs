//! Which lines of text name a table's columns and give their units.

use super::{
    cell::Cell,
    heading::{Heading, is_unit_cell},
    separator::split_otherwise,
};

/// Lines above the samples in which a header is looked for, first and at most.
const NEAR: usize = 4;
const FAR: usize = 64;

/// The headings of the `columns` that hold values, from the lines of text just above them.
pub fn near(above: &[Vec<String>], columns: &[usize]) -> Option<Vec<Heading>> {
    let count = |line: &[String], test: &dyn Fn(&str) -> bool| {
        columns.iter().filter(|&&at| line.get(at).is_some_and(|cell| test(cell))).count()
    };
    let is_text = |cell: &str| Cell::read(cell) == Cell::Text;
    let cells = columns.last()? + 1;
    let lines: Vec<_> = above.iter().rev().take(NEAR).map(|line| refit(line, cells)).collect();
    let (mut names, mut units): (Vec<&[String]>, Option<&[String]>) = (Vec::new(), None);
    for line in &lines {
        let (texts, unit_cells) =
            (count(line, &is_text), count(line, &|c| is_text(c) && is_unit_cell(c)));
        let values = count(line, &|cell| Cell::read(cell).is_value());
        if units.is_none()
            && 2 * unit_cells + usize::from(unit_cells >= 2) > texts
            && values <= unit_cells.min(1)
            && (names.is_empty() || values == 0)
        {
            units = Some(line);
        } else if texts >= columns.len().min(2) && 2 * texts >= columns.len() && texts > 2 * values
        {
            names.insert(0, line);
        } else if !names.is_empty() {
            break;
        }
    }
    let heading = |names: &[&[String]], at: usize| {
        let unit = units.and_then(|line| line.get(at)).map_or("", String::as_str);
        let mut parts: Vec<&str> =
            names.iter().filter_map(|line| line.get(at)).map(String::as_str).collect();
        if names.is_empty() && !is_unit_cell(unit) {
            parts.push(unit);
        }
        Heading::read(parts.join(" ").trim_start_matches(['#', '%', ' ']), unit)
    };
    let width = names.iter().chain(&units).map(|line| line.len()).max()?;
    let headings = |names| (0..width).map(|at| heading(names, at)).collect::<Vec<_>>();
    // Names may run over several lines, but a line above is as often the end of the title.
    let nearest = headings(&names[names.len().saturating_sub(1)..]);
    let mut headings =
        if nearest.iter().any(Heading::names_a_load) { nearest } else { headings(&names) };
    while headings.last().is_some_and(|heading| heading.text.is_empty() && heading.unit.is_none()) {
        headings.pop();
    }
    Some(headings)
}

/// Better headings than `known`, from further up: loggers put each channel's serial number, filter
/// and the like between its name and its samples.
pub fn far(title: &[Vec<String>], columns: &[usize], known: &[Heading]) -> Option<Vec<Heading>> {
    if known.iter().any(Heading::has_unit_of_load) {
        return None;
    }
    let with_unit = |headings: &[Heading]| {
        columns.iter().filter(|&&at| headings.get(at).is_some_and(|h| h.unit.is_some())).count()
    };
    let mut headers =
        (1..=title.len()).rev().take(FAR).filter_map(|end| near(&title[..end], columns));
    let found = headers.find(|headings| {
        headings.iter().any(Heading::has_unit_of_load)
            && with_unit(headings) >= 2.max(columns.len().div_ceil(2))
            && columns.last().is_some_and(|last| headings.len() == last + 1)
    })?;
    let Some(load) = known.iter().position(Heading::names_a_load) else { return Some(found) };
    let with = |(at, heading): (usize, &Heading)| Heading {
        unit: heading.unit.clone().or_else(|| found.get(at)?.unit.clone()),
        ..heading.clone()
    };
    found.get(load)?.has_unit_of_load().then(|| known.iter().enumerate().map(with).collect())
}

/// A line whose cells were separated otherwise than the samples', as `width` cells.
fn refit(line: &[String], width: usize) -> Vec<String> {
    let fitted = match line {
        [only] if width > 1 => split_otherwise(only, width),
        // `Force, kN` among commas.
        _ if line.len() >= width + 2 => {
            let pairs = line.chunk_by(|name, unit| !is_unit_cell(name) && is_unit_cell(unit));
            pairs
                .map(|pair| {
                    (!is_unit_cell(&pair[0]) && !pair[0].is_empty()).then(|| pair.join(", "))
                })
                .collect()
        }
        _ => None,
    };
    // A sentence about a load may happen to have as many words as the table has columns.
    let known = |cell: &&String| Heading::read(cell, "").is_known();
    let fits =
        |cells: &Vec<String>| cells.len() == width && cells.iter().filter(known).count() >= 2;
    fitted.filter(fits).unwrap_or_else(|| line.to_vec())
}
