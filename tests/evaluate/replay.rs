//! A record in place of the rig.

use std::{
    io::{Read, Write},
    net::{TcpListener, TcpStream},
};

use rustix::process::Signal;
use serde_json::Value;

use crate::{
    common::{Background, Lab, wait_for},
    near, pull, table,
};

fn connect(replay: &Background) -> TcpStream {
    replay.wait_for_log("first request");
    let log = replay.stderr();
    let address = log.split_whitespace().find(|word| word.starts_with("127.0.0.1:"));
    TcpStream::connect(address.unwrap()).unwrap()
}

/// The RP 5's nine registers of measurements.
fn poll(plc: &mut TcpStream) -> [u16; 9] {
    plc.write_all(&[0, 1, 0, 0, 0, 6, 1, 3, 0, 0, 0, 9]).unwrap();
    let mut reply = [0; 27];
    plc.read_exact(&mut reply).unwrap();
    std::array::from_fn(|n| u16::from_be_bytes([reply[9 + 2 * n], reply[10 + 2 * n]]))
}

#[test]
fn a_file_plays_on_the_registers_of_the_rig_from_its_first_row_to_its_last() {
    let lab = Lab::new();
    let row = |n: f64| [n, 1347.743 - n * (1347.743 + 1963.495) / 1000.0, 1190.0 + n / 100.0];
    lab.write("test.csv", table("Time (s),Force (kN),Stroke (mm)", 1001, row));
    let mut replay =
        lab.spawn(&["replay", "test.csv", "--tcp", "127.0.0.1:0", "--speed", "2000", "--json"]);
    let mut plc = connect(&replay);
    let first = poll(&mut plc);
    assert_eq!((first[1] & 0b111, &first[2..]), (0b011, &[4000, 0, 200, 0, 0, 0, 0][..]));
    let last = wait_for("the last row", || Some(poll(&mut plc)).filter(|r| r[7] == 10_000));
    assert_eq!(last[2..4], [0, 4000]);
    assert_ne!(last[0], first[0], "the scan counter must move");
    drop(plc);
    assert!(replay.wait().success());
    assert!(replay.stdout().contains("\"samples\": 1001"));
    assert!(!lab.path("data").exists(), "a replay stores nothing");
}

#[test]
fn a_looping_replay_starts_again_until_it_is_stopped() {
    let lab = Lab::new();
    lab.write("test.csv", table("Time (s),Force (kN)", 100, |n| [n, 10.0 * n]));
    let mut replay =
        lab.spawn(&["replay", "test.csv", "--tcp", "127.0.0.1:0", "--speed", "777x", "--loop"]);
    let (mut plc, mut before) = (connect(&replay), 0);
    wait_for("the force to fall", || {
        let now = poll(&mut plc)[2];
        (now < std::mem::replace(&mut before, now)).then_some(())
    });
    replay.signal(Signal::INT);
    assert!(replay.wait().success());
}

#[test]
fn a_speed_that_cannot_be_played_is_refused() {
    for speed in ["0", "NaN", "fast"] {
        assert!(Lab::new().fails(2, &["replay", "last", "--speed", speed]).contains("above zero"));
    }
}

/// What the page of a replay gets from its server.
fn get(replay: &Background, route: &str) -> Value {
    replay.wait_for_log("Ctrl-C");
    let log = replay.stderr();
    let link = log.split_whitespace().find(|word| word.starts_with("http://127.0.0.1:")).unwrap();
    let url = format!("{}api/v1/{route}", link.split('?').next().unwrap());
    let agent: ureq::Agent = ureq::Agent::config_builder().proxy(None).build().into();
    serde_json::from_reader(agent.get(url).call().unwrap().into_body().into_reader()).unwrap()
}

#[test]
fn a_file_plays_to_the_page_with_every_row_and_is_marked_as_a_replay() {
    let lab = Lab::new();
    lab.write("pull.csv", pull());
    let mut replay = lab.spawn(&["replay", "pull.csv", "--speed", "1000", "--loop"]);
    let first = wait_for("the first lap", || {
        let runs = get(&replay, "runs");
        runs.as_array()?.iter().find(|run| run["state"] == "finished").cloned()
    });
    assert_eq!((&first["outcome"], &first["samples"]), (&"fractured".into(), &2510.into()));
    assert_eq!(
        (&first["programme"], &first["simulated"]),
        (&"Replay of pull.csv".into(), &true.into())
    );
    near(&first["duration_s"], 250.9, 1e-6);
    let status = wait_for("the next lap", || {
        Some(get(&replay, "status")).filter(|status| status["run"]["run"] != first["run"])
    });
    assert_eq!((&status["replay"]["of"], &status["listening"]), (&"pull.csv".into(), &true.into()));
    replay.signal(Signal::INT);
    assert!(replay.wait().success());
    assert!(!lab.path("data").exists(), "a replay stores nothing");
}

#[test]
fn a_run_played_to_the_page_alerts_nobody_and_leaves_no_trace() {
    let (lab, hook) = (Lab::new(), TcpListener::bind("127.0.0.1:0").unwrap());
    lab.json(&["demo", "--fast"]);
    let port = hook.local_addr().unwrap().port();
    let alerts = format!(
        "\n[alerts.email]\nhost = '127.0.0.1'\nport = {port}\nfrom = 'a@lab.test'\nto = ['b@lab.test']"
    );
    lab.database()
        .execute("UPDATE files SET text = text || ? WHERE role = 'rig'", [alerts])
        .unwrap();
    std::fs::create_dir(lab.path("tmp")).unwrap();
    let mut command = lab.command(&["replay", "last", "--speed", "500", "--json"]);
    command.env("TMPDIR", lab.path("tmp"));
    let mut replay = lab.spawn_command(command);
    assert!(replay.wait().success());
    assert!(replay.stdout().contains("\"ended\": true"));
    for event in ["paused: ", "resumed: ", "fracture: "] {
        assert!(replay.stderr().contains(event), "{event}");
    }
    hook.set_nonblocking(true).unwrap();
    assert!(hook.accept().is_err(), "an alert was sent");
    assert_eq!(lab.json(&["runs"]).as_array().unwrap().len(), 1);
    assert_eq!(lab.path("tmp").read_dir().unwrap().count(), 0);
}

#[test]
fn ctrl_c_ends_a_slow_replay_where_it_stands() {
    let lab = Lab::new();
    lab.write("pull.csv", pull());
    let mut replay = lab.spawn(&["replay", "pull.csv", "--speed", "0.0001", "--json"]);
    replay.wait_for_log("Ctrl-C");
    replay.signal(Signal::INT);
    assert!(replay.wait().success());
    assert!(replay.stdout().contains("\"samples\": 1,"));
}

#[test]
fn a_file_that_ends_in_its_break_is_not_shown_as_completed() {
    let lab = Lab::new();
    lab.write("cut.csv", pull().lines().take(2502).collect::<Vec<_>>().join("\n"));
    let replay = lab.spawn(&["replay", "cut.csv", "--speed", "5000", "--loop"]);
    let first = wait_for("the first lap", || {
        get(&replay, "runs").as_array()?.iter().find(|run| run["state"] == "finished").cloned()
    });
    assert_eq!(first["outcome"], "fractured");
}
