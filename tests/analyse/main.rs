//! `piperig analyse`, on files as other machines write them.
#![allow(clippy::unwrap_used)]

#[path = "../common/mod.rs"]
mod common;
mod layouts;
mod refusals;
mod runs;
mod verdicts;

use common::Lab;
use serde_json::Value;

/// Seconds, millimetres and newtons.
type Row = [f64; 3];

const BREAK: usize = 200;

/// A pull past yield to 24 kN, which breaks at row [`BREAK`].
fn pull() -> Vec<Row> {
    let force = |row: f64| (400.0 * row).min(20_000.0 + 4000.0 * (row - 50.0) / 149.0);
    let row = |row| {
        [0.5 * row as f64, 0.01 * row as f64, if row < BREAK { force(row as f64) } else { 12.0 }]
    };
    (0..BREAK + 10).map(row).collect()
}

fn table(head: &str, rows: &[Row], line: impl Fn(Row) -> String) -> String {
    rows.iter().fold(head.to_owned(), |text, row| text + &line(*row) + "\n")
}

fn csv(rows: &[Row]) -> String {
    table("Time (s),Stroke (mm),Force (N)\n", rows, |[t, x, f]| format!("{t},{x},{f}"))
}

fn analyse(content: impl AsRef<[u8]>, options: &[&str]) -> Value {
    let lab = Lab::new();
    lab.write("test.txt", content);
    lab.json(&[&["analyse", "test.txt"], options].concat())
}

/// Checks that [`pull`] was read whole, with its time, stroke and force in their right units.
#[track_caller]
fn assert_is_the_pull(result: &Value) {
    let fracture = &result["fracture"];
    let shown =
        format!("{} {} {fracture} {}", result["rows"], result["max_force_kN"], result["read_as"]);
    assert_eq!(
        (&result["rows"], &fracture["row"]),
        (&(BREAK + 10).into(), &BREAK.into()),
        "{shown}"
    );
    let near = |value: &Value, to: f64| value.as_f64().is_some_and(|v| (v / to - 1.0).abs() < 0.02);
    assert!(near(&result["max_force_kN"], 24.0) && near(&fracture["time_s"], 100.0), "{shown}");
    assert!(near(&fracture["evidence"]["stroke_change"], 0.03), "{shown}");
}
