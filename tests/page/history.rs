use serde_json::{Value, json};

use crate::{common::Lab, served::Served};

const CYCLES: &str = r#"
name = "Pulsate"
mount = "support-ring"
specimen = { id = "DP-7", outer_diameter = "127 mm", wall = "9.19 mm", length = "2 m" }
step = [
  { kind = "ramp", force = "100 kN", time = "5 s" },
  { kind = "cycle", force = { min = "100 kN", max = "400 kN" }, period = "5 s", cycles = CYCLES },
]
"#;

fn with_run(cycles: u32, faults: &[&str]) -> Lab {
    let lab = Lab::new();
    lab.write("cycles.toml", CYCLES.replace("CYCLES", &cycles.to_string()));
    let faults = faults.iter().flat_map(|fault| ["--fault", fault]);
    lab.ok(&["run", "cycles.toml", "--sim", "--fast"]
        .into_iter()
        .chain(faults)
        .collect::<Vec<_>>());
    lab
}

fn numbers(list: &Value) -> Vec<f64> {
    list.as_array().unwrap().iter().filter_map(Value::as_f64).collect()
}

#[test]
fn no_zoom_loses_the_peak_and_the_closest_shows_single_samples() {
    let served = Served::of(with_run(340, &[]), &[]);
    let peak: f64 = served.lab.query("SELECT max(force_kN) FROM samples");
    let time: f64 = served.lab.query("SELECT time_s FROM samples ORDER BY force_kN DESC LIMIT 1");
    for reach in [2000.0, 100.0, 0.1] {
        let (from, to) = (time - reach, time + reach);
        let series = served.get(&format!("runs/last/series?from={from}&to={to}&buckets=50")).json();
        let (force, times) = (&series["channels"][0], numbers(&series["from_s"]));
        assert_eq!((&force["name"], &force["unit"]), (&json!("force"), &json!("kN")));
        let highest = numbers(&force["max"]).into_iter().fold(0.0, f64::max);
        assert!((highest - peak).abs() < 1e-3, "{highest} is not {peak} within {reach} s");
        assert!(times.len() <= 52 && series["gaps"] == json!([]));
        assert_eq!(force["min"] == force["max"], reach < 1.0);
    }
    let by_cycle = served.get("runs/1/plot?x=cycle&y=force_max,stiffness").json();
    assert_eq!(by_cycle["curves"][1]["unit"], "kN/mm");
    assert_eq!(by_cycle["curves"][0]["points"][339][0], 340.0);
    let plot = served.get("runs/1/plot?x=stroke&y=force").json();
    let points = plot["curves"][0]["points"].as_array().unwrap();
    let highest = points.iter().filter_map(|point| point[1].as_f64()).fold(0.0, f64::max);
    assert!((highest - peak).abs() < 1e-3 && points.len() < 25_000);
}

#[test]
fn a_pause_is_a_period_and_no_gap() {
    let served = Served::of(with_run(8, &["10:running=false", "90:running=true"]), &[]);
    let series = served.get("runs/1/series").json();
    let pause = numbers(&series["pauses"][0]);
    assert!((pause[0] - 10.0).abs() < 0.5 && (pause[1] - 90.0).abs() < 0.5, "{pause:?}");
    assert_eq!(series["gaps"], json!([]));
}

#[test]
fn the_time_between_a_crash_and_the_resume_is_left_open() {
    let served = Served::new(&[]);
    served.hold();
    served.post("note", json!({ "text": "now on disk" })).json();
    let Served { daemon, lab, .. } = served;
    drop(daemon);
    let crash: f64 = lab.query("SELECT max(time_s) FROM samples");
    // Long enough to be more than a late poll.
    std::thread::sleep(std::time::Duration::from_millis(300));
    let served = Served::of(lab, &[]);
    served.post("resume", json!({})).json();
    served.post("abort", json!({})).json();
    served.wait_until("/run/state", json!("finished"));
    served.post("ack", json!({})).json();
    let series = served.get("runs/1/series?buckets=4000").json();
    let after = numbers(&series["from_s"]).iter().position(|time| *time > crash + 1e-3).unwrap();
    assert!(numbers(&series["gaps"]).contains(&(after as f64)), "{}", series["gaps"]);
}

#[test]
fn runs_are_found_by_specimen_programme_operator_and_date() {
    let lab = with_run(1, &[]);
    let other = ["--set", "specimen.id=Ölrohr-2", "--operator", "day-shift"];
    lab.ok(&[&["run", "cycles.toml", "--sim", "--fast"][..], &other].concat());
    let served = Served::of(lab, &[]);
    let second = served.get("runs/2").json()["started_utc"].as_str().unwrap().to_owned();
    for (query, expected) in [
        ("specimen=dp-7", vec![1]),
        ("specimen=%C3%B6l", vec![2]),
        ("operator=day-&programme=pulsate", vec![2]),
        ("q=completed+DP", vec![1]),
        ("q=%25", vec![]),
        ("since=2000-01-01&limit=1", vec![2]),
        ("until=2000-01-01", vec![]),
        (&format!("since={second}"), vec![2]),
    ] {
        let runs = served.get(&format!("runs?{query}")).json();
        let found: Vec<_> = runs.as_array().unwrap().iter().map(|run| run["run"].clone()).collect();
        assert_eq!(found, expected, "{query}");
    }
}

#[test]
fn downloads_are_the_files_that_the_command_line_writes() {
    let served = Served::of(with_run(8, &[]), &[]);
    let csv = served.get("runs/last/export");
    assert!(csv.text() == served.lab.ok(&["export", "1"]) && csv.body.len() > 100_000);
    assert_eq!(
        csv.header("content-disposition"),
        "attachment; filename=\"run-1-dp-7-simulated.csv\""
    );
    let part =
        ["export", "1", "--table=cycles", "--from=10", "--units=oilfield", "--decimal-comma"];
    let own = served.get("runs/1/export?table=cycles&from=10&units=oilfield&decimal_comma=true");
    assert_eq!(own.text(), served.lab.ok(&part));
    for (route, start) in
        [("export?format=xlsx", "PK"), ("export?format=sqlite", "SQLite"), ("report?to=3", "%PDF")]
    {
        assert!(
            served.get(&format!("runs/1/{route}")).body.starts_with(start.as_bytes()),
            "{route}"
        );
    }
    let report = served.get("runs/1/report?format=html");
    assert!(
        report.text().contains("DP-7")
            && report.header("content-security-policy").contains("sandbox")
    );
    served.get("runs/1/export?format=exe").refused(422, "xlsx");
    served.get("runs/1/export?channels=--output%3Dtaken.csv").refused(422, "no channel");
    served.get("runs/1/export?units=furlong").refused(422, "oilfield");
}
