//! Diagrams and reports of files.

use crate::{SIZES, common::Lab, fatigue, pull, table};

fn lab() -> Lab {
    let lab = Lab::new();
    lab.write("pull.csv", pull());
    lab
}

#[track_caller]
pub fn says(text: &str, phrases: &[&str]) {
    for phrase in phrases {
        assert!(text.contains(phrase), "`{phrase}` is missing");
    }
}

#[test]
fn a_diagram_has_its_units_and_comes_as_svg_or_png() {
    let lab = lab();
    let plot = [&["plot", "pull.csv", "--x", "strain", "--y", "stress"], &SIZES[..]].concat();
    says(&lab.ok(&plot), &["<svg", "Stress (MPa)", "Strain (%)", "\n500\n"]);
    says(&lab.ok(&[&plot[..], &["--units", "oilfield"]].concat()), &["Stress (psi)"]);
    lab.ok(&[&plot[..], &["--output", "curve.png"]].concat());
    let image = resvg::tiny_skia::Pixmap::load_png(lab.path("curve.png")).unwrap();
    let blue = image.pixels().iter().filter(|pixel| pixel.red() < 40 && pixel.blue() > 150);
    assert!(blue.count() > 2000, "the curve must be drawn, in colour");
}

#[test]
fn chosen_cycles_and_several_runs_each_get_a_name() {
    let lab = Lab::new();
    for name in ["cold", "hot"] {
        lab.write(&format!("{name}.csv"), fatigue(50.0, 12, false));
        lab.ok(&["import", &format!("{name}.csv")]);
    }
    let loops = lab.ok(&["plot", "1", "2", "--x", "stroke", "--cycles", "1,10"]);
    says(&loops, &["cold, run 1, Cycle 1", "hot, run 2, Cycle 10", "Force (kN)"]);
    says(&lab.ok(&["plot", "2", "--x", "cycle", "--y", "energy"]), &["Loop energy (J)"]);
    says(&lab.fails(2, &["plot", "1", "2", "--y", "stress"]), &["cold, run 1", "--area"]);
    says(&lab.fails(2, &["plot", "1", "--around-fracture"]), &["no fracture"]);
}

#[test]
fn a_fatigue_series_gives_its_slope_and_shows_its_run_outs() {
    let lab = Lab::new();
    for (name, amplitude, cycles) in
        [("a", 80.0, 5), ("b", 40.0, 40), ("c", 20.0, 320), ("d", 10.0, 400)]
    {
        lab.write(name, fatigue(amplitude, cycles, name != "d"));
    }
    let svg = lab.ok(&["plot", "--sn", "a", "b", "c", "d", "--area", "200 mm2"]);
    says(&svg, &["Stress range (MPa)", "k = 3.0", "Fractured", "Run-out"]);
}

#[test]
fn odd_data_still_give_a_diagram_and_a_report() {
    let lab = Lab::new();
    for force in [|_| 0.0, |_| 5.0, |n| n * 1e-6, |n| n * -1e200] as [fn(f64) -> f64; 4] {
        lab.write("odd.csv", table("Time (s),Force (kN),Stroke (mm)", 6, |n| [n, force(n), 0.0]));
        says(&lab.ok(&["plot", "odd.csv", "--x", "stroke"]), &["Force (kN)"]);
        lab.ok(&[&["report", "odd.csv", "--output", "odd.html"], &SIZES[..]].concat());
        assert!(!lab.read("odd.html").contains("NaN"));
    }
}

#[test]
fn a_report_needs_no_other_file_and_takes_no_name_for_markup() {
    let lab = lab();
    lab.ok(&[&["import", "pull.csv", "--specimen", "<script>&"], &SIZES[..]].concat());
    lab.ok(&["report", "last", "--output", "report.html"]);
    let html = lab.read("report.html");
    let checksum = lab.json(&["analyse", "last"])["sha256"].clone();
    says(
        &html,
        &[
            "&lt;script&gt;&amp;",
            "Fractured",
            "520 MPa",
            "200 GPa",
            "<svg",
            checksum.as_str().unwrap(),
        ],
    );
    for outside in ["<script", "src=", "href=", "url(", "http", "SIMULATED"] {
        assert!(!html.contains(outside), "{outside}");
    }
    lab.ok(&["report", "last", "--output", "report.pdf"]);
    assert!(std::fs::read(lab.path("report.pdf")).unwrap().starts_with(b"%PDF-"));
}
