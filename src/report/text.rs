//! A document as plain text, for a terminal or a mail. Figures are left out.

use super::{
    document::{Block, Table},
    fonts::Face,
};

const COLUMNS: usize = 96;

fn wrap(text: &str, indent: usize) -> String {
    let room = Face::Mono.width("m", 1.0) * (COLUMNS - indent) as f32;
    Face::Mono.wrap(text, 1.0, room).join(&format!("\n{:indent$}", ""))
}

pub fn text(blocks: &[Block]) -> String {
    let mut lines = Vec::new();
    for block in blocks {
        match block {
            Block::Heading(title) | Block::Subheading(title) => lines.push(format!("\n{title}")),
            Block::Verdict(verdict, evidence) => {
                lines.push(wrap(&format!("{verdict}. {evidence}"), 0))
            }
            Block::Paragraph(text) | Block::Remark(text) | Block::Listing(text) => {
                lines.push(format!("  {}", wrap(text, 2)));
            }
            Block::Facts(facts) => {
                let width =
                    facts.iter().map(|fact| fact.0.chars().count()).max().unwrap_or(0).min(48);
                let line = |(name, value): &(String, String)| {
                    format!("  {name:width$}  {}", wrap(value, width + 4))
                };
                lines.extend(facts.iter().map(line));
            }
            Block::Table(table) => lines.extend(rows(table)),
            Block::Figure(..) => {}
        }
    }
    lines.join("\n").trim_start_matches('\n').to_owned()
}

/// Each heading's unit goes on a line of its own, which keeps the columns narrow.
fn rows(table: &Table) -> Vec<String> {
    let split = |heading: &String| match heading.rsplit_once(" (") {
        Some((name, unit)) => (name.to_owned(), unit.trim_end_matches(')').to_owned()),
        None => (heading.clone(), String::new()),
    };
    let (names, units): (Vec<String>, Vec<String>) = table.headings.iter().map(split).unzip();
    let all = || [&names, &units].into_iter().chain(&table.rows);
    let width =
        |column| all().filter_map(|row| row.get(column)).map(|c: &String| c.chars().count()).max();
    let widths: Vec<usize> = (0..names.len()).filter_map(width).collect();
    let cell = |(cell, &width): (&String, &usize)| format!("  {cell:>width$}");
    all()
        .map(|row| row.iter().zip(&widths).map(cell).collect::<String>().trim_end().into())
        .collect()
}
