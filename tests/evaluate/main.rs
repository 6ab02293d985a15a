//! Results, diagrams, reports, exports, import and replay, through the real program.
#![allow(clippy::unwrap_used, clippy::expect_used)]

#[path = "../common/mod.rs"]
mod common;
mod exports;
mod files;
mod plots;
mod recordings;
mod replay;
mod runs;

use std::fmt::Write;

use serde_json::Value;

#[track_caller]
fn near(found: &Value, expected: f64, share: f64) {
    let number = found.as_f64().unwrap_or(f64::NAN);
    assert!((number - expected).abs() <= share * expected.abs(), "{found} should be {expected}");
}

/// A CSV file with a row for each of so many steps.
fn table<const N: usize>(header: &str, rows: u32, row: impl Fn(f64) -> [f64; N]) -> String {
    (0..rows).fold(format!("{header}\n"), |mut text, n| {
        let cells = row(n.into()).map(|value| format!("{value:.6}"));
        writeln!(text, "{}", cells.join(",")).unwrap();
        text
    })
}

/// Straight lines between corners.
fn along(corners: &[(f64, f64)], x: f64) -> f64 {
    let pair = corners.windows(2).find(|pair| x <= pair[1].0).unwrap();
    pair[0].1 + (x - pair[0].0) / (pair[1].0 - pair[0].0) * (pair[1].1 - pair[0].1)
}

const SIZES: [&str; 4] = ["--area", "100 mm2", "--gauge-length", "50 mm"];

/// 100 mm² of mild steel, 50 mm long, in a frame of 200 kN/mm. It breaks at row 2500.
fn pull() -> String {
    let curve =
        [(0.0, 0.0), (0.2, 400.0), (0.25, 370.0), (2.0, 370.0), (15.0, 520.0), (26.0, 400.0)];
    table("Time (s),Force (kN),Stroke (mm),Strain (%)", 2510, |n| {
        let strain = along(&[(0.0, 0.0), (500.0, 0.5), (2510.0, 25.1)], n);
        let (force, jump) =
            if n < 2500.0 { (along(&curve, strain) / 10.0, 0.0) } else { (0.0, 2.0) };
        [n / 10.0, force, strain / 2.0 + force / 200.0 + jump, strain]
    })
}

/// Elliptic loops of 40 rows, at 100 kN/mm, with the stroke 0.1 rad behind.
fn fatigue(amplitude: f64, cycles: u32, breaks: bool) -> String {
    let whole = f64::from(40 * cycles + 15);
    table("Time (s),Force (kN),Stroke (mm)", 40 * cycles + if breaks { 30 } else { 1 }, |n| {
        let wave = |lag: f64| amplitude * (1.2 - (n / 40.0 * std::f64::consts::TAU - lag).cos());
        if n < whole {
            [n / 40.0, wave(0.0), wave(0.1) / 100.0]
        } else {
            [n / 40.0, 0.0, 5.0 + n - whole]
        }
    })
}
