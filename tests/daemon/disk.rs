use rustix::process::{Pid, Resource, Rlimit, prlimit};

use super::*;

fn going(lab: &Lab) -> Background {
    let run = lab.spawn(&["run", "test.toml", "--sim"]);
    until_time(lab, 1.0);
    run
}

/// Whether the database holds at least the samples that a status has counted.
fn holds(lab: &Lab, status: &Value) -> bool {
    let Value::Object(run) = &status["run"] else { return false };
    let sql = format!("SELECT count(*) FROM samples WHERE time_s < {} + 1e-4", run["duration_s"]);
    lab.query::<i64>(&sql) == run["samples"]
}

#[test]
fn a_full_disk_unloads_the_rig_and_the_record_follows_once_there_is_room() {
    let lab = lab(&[RAMP, HOLD]);
    let mut run = going(&lab);
    let limit = |current| {
        let process = Some(Pid::from_child(&run.child));
        prlimit(process, Resource::Fsize, Rlimit { current, maximum: None }).unwrap();
    };
    limit(Some(1));
    let full = status(&lab).unwrap()["run"]["duration_s"].as_f64().unwrap();
    let last = until(&lab, "the safe mode", |status| status["mode"] == "safe");
    assert!(!holds(&lab, &last));
    limit(None);
    assert_eq!(run.wait().code(), Some(1));
    assert_eq!(verdict(&lab), "interrupted storage");
    assert!(holds(&lab, &last));
    let unloading: f64 = lab.query("SELECT time_s FROM events WHERE kind = 'unloading'");
    assert!(unloading < full + 10.0);
}

#[test]
fn a_disk_that_does_not_answer_holds_up_no_poll() {
    let lab = lab(&[RAMP, HOLD]);
    let mut run = going(&lab);
    let blocker = lab.database();
    blocker.execute_batch("BEGIN IMMEDIATE").unwrap();
    let last = until_time(&lab, 7.0);
    assert!(!holds(&lab, &last) && last["progress"]["step"] == "2");
    drop(blocker);
    run.signal(Signal::INT);
    run.wait();
    assert_eq!(verdict(&lab), "stopped -");
    assert!(holds(&lab, &last));
}

#[test]
fn a_long_reader_a_backup_and_an_export_leave_a_run_alone() {
    let lab = lab(&[RAMP, HOLD]);
    let mut run = going(&lab);
    let reader = lab.database();
    let seen = || reader.query_row("SELECT count(*) FROM samples", [], |r| r.get::<_, i64>(0));
    reader.execute_batch("BEGIN").unwrap();
    let before = seen().unwrap();
    let last = until_time(&lab, 2.5);
    wait_for("a commit", || holds(&lab, &last).then_some(()));
    assert!(lab.ok(&["export", "last"]).lines().count() as i64 > before + 1);
    assert!(lab.fails(2, &["delete", "1", "--yes"]).contains("still going"));
    std::fs::create_dir(lab.path("copy")).unwrap();
    lab.ok(&["backup", "copy/piperig.db"]);
    assert!(lab.json(&["runs", "--data", "copy"])[0]["samples"].as_i64() > Some(before));
    run.signal(Signal::INT);
    run.wait();
    assert_eq!((verdict(&lab).as_str(), seen().unwrap()), ("stopped -", before));
}
