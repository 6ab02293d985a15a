//! Tables and times for the terminal.

use jiff::{Timestamp, tz::TimeZone};

/// Columns as wide as their widest cell.
pub fn table(headings: &[&str], rows: impl Iterator<Item = Vec<String>>) -> String {
    let headings = headings.iter().map(|heading| heading.to_string()).collect();
    // A note or a name must not be able to steer the terminal.
    let plain =
        |row: Vec<String>| row.iter().map(|cell| cell.replace(char::is_control, " ")).collect();
    let rows: Vec<Vec<String>> = [headings].into_iter().chain(rows.map(plain)).collect();
    let width =
        |column: usize| rows.iter().filter_map(|row| Some(row.get(column)?.chars().count())).max();
    let widths: Vec<usize> = (0..).map_while(width).collect();
    let line = |row: &Vec<String>| {
        let padded = |(cell, width): (&String, &usize)| {
            cell.clone() + &" ".repeat(width + 2 - cell.chars().count())
        };
        row.iter().zip(&widths).map(padded).collect::<String>().trim_end().to_owned()
    };
    rows.iter().map(line).collect::<Vec<_>>().join("\n")
}

/// A time in a run: `1:02:03.4`.
pub fn clock(seconds: f64) -> String {
    let tenths = (seconds * 10.0).round() as u64;
    format!("{}:{:02}:{:02}.{}", tenths / 36_000, tenths / 600 % 60, tenths / 10 % 60, tenths % 10)
}

/// A stored moment, as the clock on this computer's wall showed it.
pub fn local_time(utc: &str) -> String {
    let local = |moment: Timestamp| moment.to_zoned_datetime(TimeZone::system());
    utc.parse().map_or(utc.into(), |moment| local(moment).strftime("%Y-%m-%d %H:%M:%S").to_string())
}
