//! Tables for other programs.

use calamine::{Data, Reader, Xlsx};

use crate::{SIZES, common::Lab, fatigue, near, pull};

fn lab() -> Lab {
    let lab = Lab::new();
    lab.write("pull.csv", pull());
    lab.ok(&[&["import", "pull.csv", "--specimen", "=1+1"], &SIZES[..]].concat());
    lab
}

#[test]
fn the_fixed_columns_come_first_and_what_was_not_measured_is_empty() {
    let csv = lab().ok(&["export", "last"]);
    let lines: Vec<&str> = csv.lines().collect();
    assert_eq!(
        lines[0],
        "time_s,cycle,force_kN,force_set_kN,stroke_mm,torque_kNm,temperature_C,strain_pct"
    );
    assert_eq!((lines[101], lines.len()), ("10,0,20,,0.15,,,0.1", 2511));
}

#[test]
fn channels_range_units_and_decimal_commas_can_be_chosen() {
    let lab = lab();
    let some = ["export", "1", "--channels", "stroke,stress", "--from", "10", "--to", "10.1 s"];
    assert_eq!(
        lab.ok(&some),
        "time_s,cycle,stroke_mm,stress_MPa\n10,0,0.15,200\n10.1,0,0.1515,202\n"
    );
    let german = lab.ok(&[&some[..], &["--decimal-comma"]].concat());
    assert_eq!(
        german,
        "\u{feff}time_s;cycle;stroke_mm;stress_MPa\n10;0;0,15;200\n10,1;0;0,1515;202\n"
    );
    let oilfield = lab.json(&[&some[..], &["--units", "oilfield"]].concat());
    near(&oilfield[0]["stress_psi"], 29_007.55, 1e-6);
    near(&oilfield[0]["stroke_in"], 0.15 / 25.4, 1e-6);
}

#[test]
fn every_kind_of_export_reads_back_with_the_same_samples() {
    let lab = lab();
    let checksum = |name: &str| lab.json(&["analyse", name])["sha256"].clone();
    for (name, more) in [
        ("a.csv", None),
        ("b.csv", Some("--decimal-comma")),
        ("c.tsv", None),
        ("d.xlsx", None),
        ("e.sqlite", None),
    ] {
        lab.ok(&[&["export", "1", "--output", name], more.as_slice()].concat());
        lab.ok(&["import", name]);
        assert_eq!(lab.ok(&["export", "last"]), lab.ok(&["export", "1"]), "{name}");
    }
    assert_eq!(checksum("last"), checksum("1"));
    assert_eq!(checksum("e.sqlite"), checksum("1"));
}

#[test]
fn text_that_looks_like_a_formula_stays_text() {
    let lab = lab();
    let note = "INSERT INTO event_rows VALUES (NULL, 1, 1, '', 'note', NULL, '=SUM(1;\"2\")', '007', NULL, 0)";
    lab.database().execute(note, []).unwrap();
    assert!(
        lab.ok(&["export", "1", "--table", "events"])
            .contains("note,,\"'=SUM(1;\"\"2\"\")\",'007\n")
    );
    lab.ok(&["export", "1", "--table", "events", "--output", "events.xlsx"]);
    let mut workbook: Xlsx<_> = calamine::open_workbook(lab.path("events.xlsx")).unwrap();
    for (sheet, text) in [("Events", "=SUM(1;\"2\")"), ("Events", "007"), ("Run", "=1+1")] {
        let cells = workbook.worksheet_range(sheet).unwrap();
        assert!(cells.used_cells().any(|cell| *cell.2 == Data::String(text.into())), "{text}");
        assert!(workbook.worksheet_formula(sheet).unwrap().is_empty());
    }
}

#[test]
fn cycles_are_exported_one_a_row() {
    let lab = Lab::new();
    lab.write("fatigue.csv", fatigue(50.0, 30, false));
    let cycles = lab.json(&["export", "fatigue.csv", "--table", "cycles", "--cycles", "3,20-"]);
    assert_eq!((cycles.as_array().unwrap().len(), cycles[1]["cycle"].as_i64()), (12, Some(20)));
    near(&cycles[1]["force_max_kN"], 110.0, 1e-9);
}

#[test]
fn a_wrong_request_is_refused_with_the_next_step_and_spoils_no_file() {
    let lab = lab();
    lab.write("old.csv", "precious");
    for (args, help) in [
        (&["1", "-o", "old.csv", "--channels", "forse"][..], "did you mean `force`?"),
        (&["1", "-o", "old.csv", "--from", "2 h"], "only 4 min 11 s long"),
        (&["1", "-o", "old.csv", "--from", "9", "--to", "3"], "swap them"),
        (&["1", "-o", "old.csv", "--cycles", "7"], "no cycle 7"),
        (&["1", "-o", "old.csv", "--step", "2"], "never in step 2"),
        (&["7", "-o", "old.csv"], "no run `7`"),
        (&["1", "-o", "table.doc"], ".xlsx"),
        (&["1", "-o", "nowhere/table.csv"], "folder exists"),
        (&["1", "-o", "data/piperig.db"], "holds the data themselves"),
        (&["pull.csv", "-o", "./pull.csv"], "holds the data themselves"),
        (&["1", "-o", "run.sqlite", "--to", "5"], "the whole run"),
    ] {
        let message = lab.fails(2, &[&["export"], args].concat());
        assert!(message.contains(help), "{args:?}: {message}");
    }
    assert_eq!(lab.read("old.csv"), "precious");
    assert_eq!(std::fs::read_dir(lab.path("")).unwrap().count(), 3, "no draft may be left");
}
