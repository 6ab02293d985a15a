use std::{
    io::{Read, Write},
    net::TcpStream,
    process::Stdio,
};

use rustix::process::Signal;

use super::*;

fn flag(lab: &Lab, name: &str) -> Option<bool> {
    lab.json(&["probe"])["flags"][name].as_bool()
}

#[test]
fn the_mount_is_chosen_and_faults_can_be_typed() {
    let lab = Lab::new();
    lab.write("rig.toml", rp5(&[]));
    let mut command = lab.command(&["sim", "--pty", "plc", "--mount", "support-ring"]);
    command.stdin(Stdio::piped());
    let mut sim = lab.spawn_command(command);
    sim.wait_for_log("Simulating");
    assert_eq!((flag(&lab, "bearing_fitted"), flag(&lab, "running")), (Some(false), Some(true)));
    sim.child.stdin.take().unwrap().write_all(b"runing=false\nrunning=false\n").unwrap();
    sim.wait_for_log("did you mean `running`");
    sim.wait_for_log("injected running=false");
    assert_eq!(flag(&lab, "running"), Some(false));
    sim.signal(Signal::TERM);
    assert!(sim.wait().success() && !lab.path("plc").is_symlink());
}

#[test]
fn it_replaces_only_the_link_of_a_dead_simulator() {
    let (lab, sim) = lab_with(&[], &[]);
    assert!(lab.fails(1, &["sim", "--pty", "plc"]).contains("another simulator"));
    drop(sim);
    let _sim = simulate(&lab, &rp5(&[]), &["--pty", "plc"]);
    assert_eq!(flag(&lab, "ready"), Some(true));
    lab.fails(1, &["sim", "--pty", "rig.toml"]);
    assert_eq!(lab.read("rig.toml"), rp5(&[]));
}

#[test]
fn bad_arguments_are_refused() {
    let lab = Lab::new();
    assert!(lab.fails(2, &["sim", "--mount", "baring"]).contains("did you mean `bearing`"));
    assert!(lab.fails(2, &["sim", "--fault", "5:brake"]).contains("did you mean `break`"));
    assert!(lab.fails(2, &["sim", "--fault", "5:glitch:p3"]).contains("no channel `p3`"));
}

#[test]
fn bad_requests_get_their_exceptions_and_the_server_lives_on() {
    let lab = Lab::new();
    let (_sim, addresses) = simulate(&lab, &rp5(&[]), &["--tcp", "127.0.0.1:0"]);
    let mut stream = TcpStream::connect(addresses[0].as_str().unwrap()).unwrap();
    let mut ask = |request: &[u8]| {
        stream.write_all(&[&[0, 1, 0, 0, 0, request.len() as u8], request].concat()).unwrap();
        let mut header = [0; 6];
        stream.read_exact(&mut header).unwrap();
        let mut reply = vec![0; header[5].into()];
        stream.read_exact(&mut reply).unwrap();
        reply
    };
    assert_eq!(ask(&[1, 3, 0, 0, 0, 10]), [1, 0x83, 2], "it leaves its block");
    assert_eq!(ask(&[1, 3, 0xff, 0xff, 0, 2]), [1, 0x83, 2]);
    assert_eq!(ask(&[1, 6, 0, 2, 0, 1]), [1, 0x86, 2], "a measurement cannot be written");
    assert_eq!(ask(&[1, 3, 0, 0, 0, 126]), [1, 0x83, 3]);
    assert_eq!(ask(&[1, 15, 0, 0, 0, 99, 1, 0]), [1, 0x8f, 3], "more coils than bytes");
    assert_eq!(ask(&[1, 23]), [1, 0x97, 3]);
    assert_eq!(ask(&[1, 43, 14, 1, 0]), [1, 0xab, 1]);
    assert_eq!(ask(&[9, 3, 0, 0, 0, 1]), [9, 0x83, 11]);
    assert_eq!(
        ask(&[1, 23, 0, 103, 0, 1, 0, 103, 0, 1, 2, 1, 2]),
        [1, 23, 2, 1, 2],
        "write, then read"
    );
}

#[test]
fn it_outlives_noise_on_its_line() {
    let (lab, _sim) = lab_with(&[], &[]);
    let mut random = fastrand::Rng::with_seed(1);
    lab.write("plc", (0..3000).map(|_| random.u8(..)).collect::<Vec<_>>());
    assert_eq!(flag(&lab, "ready"), Some(true));
}
