//! The tables of raw counts, and the `samples` view that shows them in engineering units.

use rusqlite::{Connection, OptionalExtension};

use super::{RUN_SHIFT, Result};
use crate::rig::{Column, Layout, Term};

/// SQLite allows 2,000 columns, and 500 parts in one union.
const MOST_COLUMNS: usize = 1900;
const UNION_PARTS: usize = 200;

/// The number of a layout, whose table is made if it is new.
pub fn layout_id(connection: &Connection, layout: &Layout) -> Result<i64> {
    let json = serde_json::to_string(layout)?;
    let sql = "SELECT id FROM layouts WHERE layout = ?";
    if let Some(id) = connection.query_row(sql, [&json], |row| row.get(0)).optional()? {
        return Ok(id);
    }
    connection.execute("INSERT INTO layouts (layout) VALUES (?)", [&json])?;
    let id = connection.last_insert_rowid();
    let counts: String = (0..layout.counts.len()).map(|i| format!(", c{i} NUMERIC")).collect();
    connection.execute_batch(&format!(
        "CREATE TABLE raw_{id} (id INTEGER PRIMARY KEY, cycle INTEGER NOT NULL{counts})"
    ))?;
    rebuild(connection)?;
    Ok(id)
}

/// Writes the view anew, with the scaling inlined so that any SQLite can read it.
pub fn rebuild(connection: &Connection) -> Result<()> {
    let mut layouts: Vec<(i64, Layout)> = Vec::new();
    let mut statement = connection.prepare("SELECT id, layout FROM layouts ORDER BY id")?;
    for row in statement.query_map([], |row| <(i64, String)>::try_from(row))? {
        let (id, json) = row?;
        layouts.push((id, serde_json::from_str(&json)?));
    }
    let fixed = Layout::new(Vec::new(), Vec::new());
    let mut headings: Vec<String> = ["run", "time_s", "cycle"].map(String::from).into();
    for column in fixed.columns.iter().chain(layouts.iter().flat_map(|(_, l)| &l.columns)) {
        let heading = column.heading();
        if headings.len() < MOST_COLUMNS
            && !headings.iter().any(|h| h.eq_ignore_ascii_case(&heading))
        {
            headings.push(heading);
        }
    }
    let parts: Vec<String> =
        layouts.iter().map(|(id, layout)| part(*id, layout, &headings[3..])).collect();
    let groups: Vec<String> = (parts.chunks(UNION_PARTS))
        .map(|group| format!("SELECT * FROM ({})", group.join("\nUNION ALL\n")))
        .collect();
    let body = match groups[..] {
        [] => format!("SELECT {} WHERE 0", vec!["NULL"; headings.len()].join(", ")),
        _ => groups.join("\nUNION ALL\n"),
    };
    let names: Vec<String> =
        headings.iter().map(|name| format!("\"{}\"", name.replace('"', "\"\""))).collect();
    let names = names.join(", ");
    Ok(connection.execute_batch(&format!(
        "DROP VIEW IF EXISTS samples; CREATE VIEW samples ({names}) AS\n{body}"
    ))?)
}

fn part(id: i64, layout: &Layout, headings: &[String]) -> String {
    let values: String = (headings.iter())
        .map(|name| layout.columns.iter().find(|c| c.heading().eq_ignore_ascii_case(name)))
        .map(|column| format!(",\n  {}", column.map_or("NULL".into(), value)))
        .collect();
    format!(
        "SELECT run, (id - (run << {RUN_SHIFT})) / 1e5, cycle{values}
FROM run_rows CROSS JOIN raw_{id} ON id >= run << {RUN_SHIFT} AND id < (run + 1) << {RUN_SHIFT}
WHERE layout = {id}"
    )
}

fn value(column: &Column) -> String {
    if column.terms.is_empty() {
        return "NULL".into();
    }
    let sum = column.terms.iter().map(term).collect::<Vec<_>>().join(" + ");
    let zero = if column.is_relative() { " - stroke_zero_mm" } else { "" };
    let shown = format!("({sum}{zero}) / {:?}", column.dimension.display().1);
    column.decimals.map_or(shown.clone(), |decimals| format!("round({shown}, {decimals})"))
}

/// [`crate::rig::Scaling::value`] in SQL.
fn term(Term { count, scaling, factor }: &Term) -> String {
    let mut value = format!("(c{count} * {:?} + {:?})", scaling.scale, scaling.offset);
    if scaling.table.len() > 1 {
        let last = scaling.table.len() - 2;
        let pieces = scaling.table.windows(2).enumerate().map(|(index, pair)| {
            let ((x0, y0), (x1, y1)) = (pair[0], pair[1]);
            let when = if index == last { "1".into() } else { format!("{value} <= {x1:?}") };
            format!(" WHEN {when} THEN {y0:?} + ({value} - {x0:?}) * {:?}", (y1 - y0) / (x1 - x0))
        });
        value = format!("CASE{} END", pieces.collect::<String>());
    }
    if let Some((low, high)) = scaling.valid {
        value = format!("CASE WHEN c{count} BETWEEN {low:?} AND {high:?} THEN {value} END");
    }
    format!("{value} * {factor:?}")
}
