//! A record in place of the rig.

use std::{
    io::{Read, Write},
    net::TcpStream,
};

use rustix::process::Signal;

use crate::{
    common::{Background, Lab, wait_for},
    table,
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
