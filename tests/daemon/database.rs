use std::fs;

use super::*;

fn fast(lab: &Lab) -> Value {
    lab.json(&["run", "test.toml", "--sim", "--fast"])
}

fn size(lab: &Lab) -> u64 {
    let files = fs::read_dir(lab.path("data")).unwrap();
    files.map(|file| file.unwrap().metadata().unwrap().len()).sum()
}

/// The view and the export are computed apart, one in SQL and one in Rust.
fn assert_view_equals_export(lab: &Lab, run: i64) {
    let export = lab.ok(&["export", &run.to_string()]);
    let (header, rows) = export.split_once('\n').unwrap();
    assert!(header.starts_with("time_s,cycle,force_kN,force_set_kN,stroke_mm,torque_kNm,temp"));
    let database = lab.database();
    let sql = format!(
        "SELECT {header} FROM samples JOIN (SELECT run, simulated FROM runs) USING (run) WHERE run = {run} ORDER BY time_s"
    );
    let mut statement = database.prepare(&sql).unwrap();
    let mut view = statement.query([]).unwrap();
    for line in rows.lines() {
        let row = view.next().unwrap().unwrap();
        for (index, cell) in line.split(',').enumerate() {
            match (row.get::<_, Option<f64>>(index).unwrap(), cell.parse::<f64>().ok()) {
                (Some(stored), Some(exported)) => assert!((stored - exported).abs() < 1.1e-3),
                (stored, exported) => assert_eq!(stored, exported, "{line}"),
            }
        }
    }
    assert!(view.next().unwrap().is_none() && rows.lines().count() > 10);
}

#[test]
fn the_view_agrees_with_the_export_also_across_a_new_calibration() {
    let lab = lab(&[RAMP, &cycles(3)]);
    fast(&lab);
    let table = r#"calibration = { table = [["0 MPa", "0 MPa"], ["1 MPa", "1.01 MPa"], ["160 MPa", "160 MPa"]] }"#;
    let rig = lab.read("rig.toml").replace("address = 2,", &format!("address = 2, {table},"));
    lab.write("rig.toml", rig);
    fast(&lab);
    assert_eq!(lab.query::<i64>("SELECT count(*) FROM layouts"), 2);
    (1..=2).for_each(|run| assert_view_equals_export(&lab, run));
}

#[test]
fn a_sample_takes_at_most_48_bytes_and_deleting_gives_them_back() {
    let all = r#"{ kind = "ramp", force = "2 MN", torque = "15 kNm", temperature = "90 C", time = "1 min" }"#;
    let lab = lab(&[all, &cycles(1200).replace("50 kN", "90 kN").replace("0.8 s", "4 s")]);
    let samples = fast(&lab)["samples"].as_u64().unwrap();
    let full = size(&lab);
    assert!(full <= 48 * samples, "{full} bytes for {samples}");
    assert!(lab.fails(2, &["delete", "last"]).contains("nothing was deleted"));
    lab.ok(&["delete", "last", "--yes"]);
    assert!(size(&lab) < full / 20);
    lab.write("test.toml", programme(&[RAMP]));
    assert_eq!(fast(&lab)["run"], 2);
}

#[test]
fn a_database_from_a_newer_version_is_refused_untouched() {
    let lab = lab(&[RAMP]);
    fast(&lab);
    lab.database().pragma_update(None, "user_version", 999).unwrap();
    let before = fs::read(lab.path("data/piperig.db")).unwrap();
    for args in [&["runs"][..], &["run", "test.toml", "--sim", "--fast"], &["delete", "1", "-y"]] {
        assert!(lab.fails(2, args).contains("newer piperig"));
    }
    assert!(before == fs::read(lab.path("data/piperig.db")).unwrap());
}

/// Run 1 broke after a pause, and run 2 was killed in its cycles. The file is never made anew.
#[test]
fn a_database_of_format_1_opens_whole_and_its_last_run_resumes() {
    let lab = lab(&[]);
    fs::create_dir(lab.path("data")).unwrap();
    lab.write("data/piperig.db", include_bytes!("fixtures/format-1.db"));
    assert_eq!(lab.ok(&["export", "1"]), include_str!("fixtures/format-1.csv"));
    assert_view_equals_export(&lab, 1);
    let runs = lab.json(&["runs"]);
    assert_eq!((&runs[0]["outcome"], &runs[1]["cause"]), (&"fractured".into(), &"crash".into()));
    assert_eq!([count(&lab, "paused"), count(&lab, "fracture"), count(&lab, "note")], [1; 3]);
    assert_eq!(lab.query::<i64>("SELECT count(*) FROM cycles WHERE run = 1"), runs[0]["cycles"]);

    let _daemon = serve(&lab, &["--sim"]);
    lab.ok(&["resume"]);
    let run = until_ended(&lab);
    assert_eq!((&run["outcome"], &run["cycles"]), (&"completed".into(), &4.into()));
}
