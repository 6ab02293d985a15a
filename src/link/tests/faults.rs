//! No late, damaged or foreign reply ever becomes a sample, and the link comes back by itself.

use super::{peer::*, *};
use crate::sim::{Fault, Plant, Server, Setup};

/// A rig whose stroke and scan counter tell when it was read.
struct Stamp(Sample, f64);

impl Plant for Stamp {
    fn advance(&mut self, _: f64) {}

    fn sample(&mut self) -> &Sample {
        let microseconds = ((now() - self.1) * 1e6).ceil();
        self.0.counts = [0.0, 0.0, 0.0, 0.0, microseconds, 0.0].map(Some).into();
        self.0.scan = Some((microseconds / 1e3) as u32);
        &self.0
    }
}

const SERIAL: &str = "port = \"/dev/ttyS0\"\nbaud = 115200\nframing = \"8E1\"";
const TRANSPORTS: [&str; 3] = [SERIAL, "host = \"x\"", "host = \"x\"\nprotocol = \"rtu\""];

/// Injects a fault on each kind of line, and gives the first failure that it caused on each.
fn survive(fault: &str) -> Vec<Option<Cause>> {
    let on = |transport| {
        let began = now();
        let plant = Stamp(Sample::default(), began);
        let server = Server::private(&rig(RP5, &[(SERIAL, transport)]), plant, None).unwrap();
        let mut link = link(server.rig());
        let loaded = demand(server.rig(), Mode::Force, &[]);
        let mut poll = || {
            sleep_until(now() + 0.012);
            let asked = now();
            let sample = link.exchange(Some(&loaded)).map_err(|error| error.cause)?;
            assert!(sample.counts[4].unwrap() >= (asked - began) * 1e6, "{fault} on {transport}");
            Ok(())
        };
        eventually(|| poll().and_then(|()| poll()).ok());
        server.inject(fault.parse().unwrap());
        let failures: Vec<Cause> = (0..8).filter_map(|_| poll().err()).collect();
        server.inject(Fault::Clear);
        eventually(|| (0..8).try_for_each(|_| poll()).ok());
        failures.into_iter().next()
    };
    std::thread::scope(|scope| {
        let threads = TRANSPORTS.map(|transport| scope.spawn(move || on(transport)));
        threads.map(|thread| thread.join().unwrap()).into()
    })
}

#[track_caller]
fn assert_fails_and_recovers(fault: &str) {
    assert!(survive(fault).iter().all(Option::is_some));
}

#[test]
fn lost_replies_are_time_outs() {
    assert_eq!(survive("lose:2"), [0; 3].map(|_| Some(Cause::Timeout(0.1))));
}

#[test]
fn a_late_reply_is_not_taken_for_the_next() {
    for fault in ["late:0.13s", "late:0.25s", "late:0.6s"] {
        assert_fails_and_recovers(fault);
    }
}

#[test]
fn a_doubled_reply_is_not_taken_for_the_next() {
    assert_eq!(survive("double:3").len(), TRANSPORTS.len());
    assert_fresh(|_, reply| vec![(0.0, reply.repeat(2))]);
    assert_fresh(|_, reply| vec![(0.0, reply.clone()), (1e-3, reply)]);
}

#[test]
fn a_reply_that_is_cut_short_is_no_sample() {
    assert_fails_and_recovers("cut-short:2");
}

#[test]
fn a_corrupted_reply_is_no_sample() {
    assert_fails_and_recovers("corrupt:2");
}

#[test]
fn another_units_reply_is_no_sample() {
    assert_fails_and_recovers("foreign:2");
}

#[test]
fn an_exception_is_a_failure() {
    assert_fails_and_recovers("exception:4:2");
}

#[test]
fn endless_noise_holds_no_exchange_up_for_ever() {
    assert_fails_and_recovers("noise");
}

#[test]
fn a_cut_cable_and_a_restart_are_outlived() {
    assert_fails_and_recovers("silence");
    assert_fails_and_recovers("plc-restart");
}

#[test]
fn an_adapter_may_be_unplugged_and_plugged_in_again() {
    assert_fails_and_recovers("unplug");
}

/// Numbers each reply in P1 and in the scan counter, and lets `mishap` decide how it is sent.
/// Every sample must carry the number of a request that its own exchange made.
fn assert_fresh(mut mishap: impl FnMut(u16, Vec<u8>) -> Vec<(f64, Vec<u8>)> + Send + 'static) {
    let peer = Peer::new();
    let mut rig = peer.hosting(rig(RP5, &[]), &[0]);
    rig.devices[0].timeout = 0.05;
    let mut number = 0u16;
    peer.script(move |seen, mut reply| {
        number += 1;
        if seen.count == 9 {
            reply[3..5].copy_from_slice(&number.to_be_bytes());
        }
        mishap(number, framed(&reply))
    });
    let (mut link, mut samples) = (link(&rig), 0);
    eventually(|| {
        sleep_until(now() + 0.012);
        let before = peer.state().seen.len();
        if let Ok(sample) = link.exchange(None) {
            assert!(sample.scan.unwrap() as usize > before, "{:#?}", link.last_frames());
            samples += 1;
        }
        (samples == 25).then_some(())
    });
}

#[test]
fn a_device_that_falls_behind_by_several_requests_gives_no_old_sample() {
    assert_fresh(|number, reply| vec![(if (8..20).contains(&number) { 0.08 } else { 0.0 }, reply)]);
}

#[test]
fn a_double_that_arrives_after_the_next_request_is_no_sample() {
    let mut last = Vec::new();
    assert_fresh(move |number, reply| {
        let double = std::mem::replace(&mut last, reply.clone());
        if number == 10 { vec![(0.0, double), (0.0, reply)] } else { vec![(0.0, reply)] }
    });
}

#[test]
fn a_late_reply_that_overtakes_a_later_one_is_no_sample() {
    let mut held = Vec::new();
    assert_fresh(move |number, reply| match number {
        8 => {
            held = reply;
            Vec::new()
        }
        14 => vec![(0.0, held.clone()), (0.01, reply)],
        _ => vec![(0.0, reply)],
    });
}

#[test]
fn a_scan_counter_that_wraps_early_costs_few_polls() {
    let peer = Peer::new();
    let mut link = link(&peer.hosting(rig(RP5, &[]), &[0]));
    let mut number = 0;
    peer.script(move |_, mut reply| {
        number += 1;
        reply[4] = number % 3;
        if number == 3 { vec![(0.0, vec![0x55; 9])] } else { promptly(&reply) }
    });
    assert!((0..40).filter(|_| link.exchange(None).is_err()).count() <= 2);
}

#[test]
fn a_line_that_is_disturbed_after_every_reply_holds_no_exchange_up_for_ever() {
    let peer = Peer::new();
    let mut rig =
        peer.hosting(rig(RP5, &[("115200", "1200"), ("20 ms", "5 s"), ("1 s", "9 min")]), &[0]);
    rig.devices[0].timeout = 1.0;
    peer.script(|_, reply| vec![(0.0, framed(&reply)), (5e-3, vec![0x55; 3])]);
    let mut link = link(&rig);
    eventually(|| link.exchange(None).err().filter(|error| error.cause == Cause::Noise));
}

#[test]
fn probing_finds_a_wrong_baud_rate_and_a_short_timeout() {
    let peer = Peer::new();
    let mut rig = peer.hosting(rig(RP5, &[]), &[0]);
    rig.devices[0].timeout = 0.02;
    let cure = || Survey::cure(&rig, 0, &Cause::Timeout(0.02), false, Options::default());
    peer.script(|_, reply| vec![(0.1, framed(&reply))]);
    assert!(cure().unwrap().contains("lengthen `timeout`"));
    let port = peer.slave.try_clone().unwrap();
    peer.script(move |_, reply| match rustix::termios::tcgetattr(&port).unwrap().output_speed() {
        9600 => promptly(&reply),
        _ => Vec::new(),
    });
    eventually(|| cure().filter(|cure| cure.contains("baud = 9600")));
}

#[test]
fn a_missing_port_is_tried_again_without_spinning() {
    let mut link = link(&rig(RP5, &[]));
    let began = now();
    let errors: Vec<_> = (0..11).map(|_| link.exchange(None).unwrap_err()).collect();
    assert!(now() - began >= 10.0 * RETRY);
    assert!(errors[10].to_string().contains("/dev/serial/by-id"), "{}", errors[10]);
}

#[test]
fn a_second_master_is_told_who_holds_the_port_or_the_host() {
    for transport in TRANSPORTS {
        let server =
            Server::pty(&rig(RP5, &[(SERIAL, transport)]), Setup::default(), None).unwrap();
        let (mut first, mut second) = (link(server.rig()), link(server.rig()));
        eventually(|| first.exchange(None).ok());
        assert!(first.is_simulated());
        let error = second.exchange(None).unwrap_err();
        assert!(error.is_busy());
        assert!(error.to_string().contains(&format!("process {}", std::process::id())), "{error}");
        drop(first);
        eventually(|| second.exchange(None).ok());
    }
}

#[test]
fn a_port_that_another_program_has_locked_is_busy_also_for_root() {
    let peer = Peer::new();
    let _other = tokio_serial::new(&peer.path, 9600).open().unwrap();
    assert!(link(&peer.hosting(rig(RP5, &[]), &[0])).exchange(None).unwrap_err().is_busy());
}
