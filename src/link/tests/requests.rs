//! What goes onto the wire, and in which order.

use super::{peer::*, *};

const SINGLE: (&str, &str) = ("read_write = true", "single_writes = true");
const SLOW: (&str, &str) = ("20 ms", "200 ms");

/// An RP 5 after these edits, with the link's first exchange behind it.
fn rp5(edits: &[(&str, &str)]) -> (Link, Peer, Rig) {
    let peer = Peer::new();
    let rig = peer.hosting(rig(RP5, edits), &[0]);
    let mut link = link(&rig);
    link.exchange(None).unwrap();
    peer.take();
    (link, peer, rig)
}

#[test]
fn function_23_writes_the_demand_with_a_new_heartbeat_and_reads_the_sample() {
    let (mut link, peer, rig) = rp5(&[]);
    let inputs = [77, 0b10, 400, 0, 215, 0xfffe, 0xffff, 0xfc18, 9];
    peer.state().words.extend((0..).zip(inputs).map(|(address, word)| ((1, address), word)));
    let demand = demand(&rig, Mode::Stroke, &[("p1", 400.0), ("stroke", -70_000.0)]);
    let sample = link.exchange(Some(&demand)).unwrap();
    assert_eq!(sample.counts, [400.0, 0.0, 215.0, -2.0, -1000.0, 9.0].map(Some));
    assert_eq!((sample.scan, sample.flags.set, sample.flags.known), (Some(77), 0b10, 0x1ff));
    let written: Vec<u16> = (101..=108).map(|address| peer.word(1, address)).collect();
    assert_eq!(written, [2, 0b1000, 400, 0, 0, 0, 0xfffe, 0xee90]);
    let heartbeat = peer.word(1, 100);
    link.exchange(Some(&demand)).unwrap();
    assert_ne!(peer.word(1, 100), heartbeat);
    assert_eq!(peer.take(), [(23, 0), (23, 0)]);
    assert!(!link.is_simulated());
    assert!(link.last_frames().last().unwrap().contains("< 01 17 12 00 4D"));
}

#[test]
fn a_clean_line_loses_no_poll_however_long_it_runs() {
    let channels: String =
        (9..125).map(|n| format!("c{n} = {{ address = {n}, table = \"input\" }}\n")).collect();
    let (mut link, _peer, _) = rp5(&[("[flags]", &format!("{channels}[flags]")), SLOW]);
    // Enough bytes to fill the library's buffer several times.
    for _ in 0..150 {
        link.exchange(None).unwrap();
    }
}

#[test]
fn without_function_23_a_poll_is_16_and_then_3() {
    let (mut link, peer, rig) = rp5(&[("read_write = true", "")]);
    link.exchange(Some(&demand(&rig, Mode::Force, &[]))).unwrap();
    assert_eq!(peer.take(), [(16, 100), (3, 0)]);
}

#[test]
fn listening_never_writes_not_even_on_the_way_out() {
    let (mut link, peer, _) = rp5(&[]);
    link.exchange(None).unwrap();
    drop(link);
    assert_eq!(peer.take(), [(3, 0)]);
}

#[test]
fn the_silence_between_frames_is_never_cut_short() {
    for (baud, silence) in [("115200", 1.75e-3), ("9600", 3.5 * 11.0 / 9600.0)] {
        let (mut link, peer, rig) = rp5(&[("115200", baud), SLOW, ("read_write = true", "")]);
        for _ in 0..30 {
            link.exchange(Some(&demand(&rig, Mode::Force, &[]))).unwrap();
        }
        let shortest = peer.state().seen.iter().map(|seen| seen.gap).fold(1.0, f64::min);
        assert!(shortest >= silence, "{shortest} at {baud}");
    }
}

#[test]
fn setpoints_go_before_their_mode_and_the_safe_mode_before_everything() {
    let (mut link, peer, rig) = rp5(&[SINGLE, SLOW]);
    let mut order = |mode, setpoints: &[(&str, f64)]| {
        link.exchange(Some(&demand(&rig, mode, setpoints))).unwrap();
        let requests = peer.take();
        assert!(requests.iter().all(|(function, _)| matches!(function, 3 | 6)));
        move |address| requests.iter().position(|&request| request == (6, address)).unwrap()
    };
    let at = order(Mode::Force, &[("p1", 400.0)]);
    assert!([100, 102, 103, 104, 105, 106, 107, 108].iter().all(|&other| at(other) < at(101)));
    // The PLC follows P1 until the mode has changed, and the stroke from then on.
    let at = order(Mode::Stroke, &[("stroke", 3000.0)]);
    assert!(at(107) < at(101) && at(108) < at(101) && at(101) < at(103));
    let at = order(Mode::Safe, &[]);
    assert!(at(101) == 0 && at(108) > 0);
}

#[test]
fn scattered_setpoints_go_before_the_mode_too() {
    let (mut link, peer, rig) = rp5(&[("address = 107", "address = 300"), SLOW]);
    link.exchange(Some(&demand(&rig, Mode::Stroke, &[("stroke", 5.0)]))).unwrap();
    assert_eq!(peer.take(), [(16, 300), (23, 0)]);
    link.exchange(Some(&Demand::safe(&rig))).unwrap();
    assert_eq!(peer.take()[0], (16, 100));
}

#[test]
fn a_plc_that_lacks_a_function_is_written_another_way() {
    let (mut link, peer, rig) = rp5(&[]);
    peer.script(|seen, reply| if seen.function > 6 { refusal(seen, 1) } else { promptly(&reply) });
    link.exchange(Some(&demand(&rig, Mode::Force, &[("p1", 9.0)]))).unwrap();
    assert_eq!((peer.word(1, 101), peer.word(1, 103)), (1, 9));
    assert!(peer.take().ends_with(&[(6, 100), (6, 101), (3, 0)]));

    let (mut link, peer, rig) = rp5(&[("address = 100", "address = 90"), SLOW]);
    peer.script(|seen, reply| if seen.function == 6 { refusal(seen, 1) } else { promptly(&reply) });
    link.exchange(Some(&demand(&rig, Mode::Force, &[]))).unwrap();
    assert!(peer.take().contains(&(16, 90)));
}

#[test]
fn the_other_bits_of_a_shared_register_are_left_alone() {
    let (mut link, peer, rig) = rp5(&[("102, bit = 0", "102, bit = 0, shared = true"), SLOW]);
    let heating = Demand { outputs: 0b0001, ..demand(&rig, Mode::Force, &[]) };
    peer.state().words.insert((1, 102), 0xa0f6);
    link.exchange(Some(&heating)).unwrap();
    assert_eq!(peer.word(1, 102), 0xa0f1);
    peer.state().words.insert((1, 102), 0x5001);
    drop(link);
    assert_eq!(peer.word(1, 102), 0x5008);
}

#[test]
fn coils_are_switched_off_before_others_are_switched_on() {
    let (mut link, peer, rig) = rp5(&[
        ("address = 102, bit = 0", "address = 20, table = \"coil\""),
        ("address = 102, bit = 1", "address = 30, table = \"coil\""),
        ("address = 102, bit = 2", "address = 31, table = \"coil\", invert = true"),
        SLOW,
    ]);
    link.exchange(Some(&Demand { outputs: 0b0001, ..demand(&rig, Mode::Force, &[]) })).unwrap();
    assert_eq!(peer.take(), [(15, 30), (5, 20), (23, 0)]);
    assert_eq!([20, 30, 31].map(|address| peer.word(1, address)), [1, 0, 1]);
}

#[test]
fn a_link_that_has_written_goes_safe_when_its_thread_panics() {
    let (mut link, peer, rig) = rp5(&[]);
    let loaded = demand(&rig, Mode::Force, &[("p1", 400.0)]);
    let thread = std::thread::spawn(move || {
        link.exchange(Some(&loaded)).unwrap();
        std::panic::resume_unwind(Box::new(()));
    });
    assert!(thread.join().is_err());
    assert_eq!(peer.state().seen.len(), 2);
    assert_eq!((peer.word(1, 101), peer.word(1, 103)), (0, 0));
}

#[test]
fn after_a_failure_the_link_reads_before_it_loads_but_goes_safe_at_once() {
    let (mut link, peer, rig) = rp5(&[]);
    let loaded = demand(&rig, Mode::Force, &[("p1", 400.0)]);
    let fail = |link: &mut Link| {
        peer.script(|_, _| vec![(0.0, vec![0x55; 9])]);
        link.exchange(Some(&loaded)).unwrap_err();
        peer.script(|_, reply| promptly(&reply));
        peer.take();
    };
    fail(&mut link);
    link.exchange(Some(&loaded)).unwrap();
    assert_ne!(peer.state().seen[0].count, 9, "the first read must be of another length");
    assert_eq!(peer.take(), [(3, 0), (3, 0)]);
    fail(&mut link);
    link.exchange(Some(&Demand::safe(&rig))).unwrap();
    assert_eq!((peer.take()[0], peer.word(1, 101)), ((23, 0), 0));
}

#[test]
fn a_short_reply_or_a_wrong_echo_is_an_error_and_no_panic() {
    let (mut link, peer, rig) = rp5(&[("read_write = true", "")]);
    peer.script(|seen, _| promptly(&[1, seen.function, 0, 100, 0, 8]));
    assert_eq!(link.exchange(Some(&Demand::safe(&rig))).unwrap_err().cause, Cause::Mismatched);
    peer.script(|seen, reply| promptly(if seen.count == 9 { &[1, 3, 2, 0, 0] } else { &reply }));
    assert_eq!(link.exchange(None).unwrap_err().cause, Cause::Mismatched);
    peer.script(|_, reply| promptly(&reply));
}

#[test]
fn busy_is_asked_again_and_accepted_is_not() {
    let (mut link, peer, rig) = rp5(&[("read_write = true", "")]);
    let mut codes = vec![5, 6];
    peer.script(move |seen, reply| codes.pop().map_or(promptly(&reply), |c| refusal(seen, c)));
    link.exchange(Some(&demand(&rig, Mode::Force, &[]))).unwrap();
    assert_eq!(peer.take(), [(16, 100), (16, 100), (3, 0)]);
}

#[test]
fn a_plc_that_refuses_every_write_is_one_outage_and_is_never_confirmed_safe() {
    let (mut link, peer, rig) = rp5(&[]);
    peer.script(|seen, reply| if seen.function == 3 { promptly(&reply) } else { refusal(seen, 2) });
    let loaded = demand(&rig, Mode::Force, &[]);
    let results: Vec<_> = (0..10).map(|_| link.exchange(Some(&loaded))).collect();
    assert!(results[2..].iter().all(Result::is_err));
    let message = results[0].as_ref().unwrap_err().to_string();
    assert!(
        message.contains("write holding registers 100 to 108") && message.contains("02"),
        "{message}"
    );
    assert!(!link.finish(&Demand::safe(&rig)));
    peer.script(|_, reply| promptly(&reply));
    assert!(link.finish(&Demand::safe(&rig)));
}

#[test]
fn a_reply_may_arrive_a_byte_at_a_time_with_gaps() {
    let (mut link, peer, _) = rp5(&[]);
    peer.state().words.insert((1, 2), 400);
    peer.script(|_, reply| framed(&reply).into_iter().map(|byte| (5e-3, vec![byte])).collect());
    assert_eq!(link.exchange(None).unwrap().counts[0], Some(400.0));
}

#[test]
fn no_frame_with_a_good_checksum_makes_the_link_panic() {
    let peer = Peer::new();
    let mut rig = peer.hosting(rig(RP5, &[]), &[0]);
    rig.devices[0].timeout = 5e-3;
    let mut random = fastrand::Rng::with_seed(3);
    peer.script(move |seen, _| {
        let length = random.u8(0..8);
        let function = [seen.function, seen.function | 0x80, random.u8(..)][random.usize(..3)];
        let head = [1, function, length].into_iter();
        promptly(&head.chain((0..length).map(|_| random.u8(..))).collect::<Vec<_>>())
    });
    let mut link = link(&rig);
    assert!((0..60).all(|_| link.exchange(None).is_err()));
}

#[test]
fn a_plc_that_lost_its_mode_in_an_outage_has_restarted_unless_it_reads_nothing_back() {
    for (forgets, reads_back) in [(false, true), (true, true), (false, false)] {
        let (mut link, peer, rig) = rp5(&[]);
        let loaded = demand(&rig, Mode::Force, &[("p1", 400.0)]);
        link.exchange(Some(&loaded)).unwrap();
        peer.script(|seen, _| refusal(seen, 4));
        link.exchange(Some(&loaded)).unwrap_err();
        sleep_until(now() + BOOT);
        if forgets {
            peer.state().words.clear();
        }
        peer.script(move |seen, reply| match (seen.function, seen.address) {
            (3, 100..) if !reads_back => promptly(&[1, 3, 2, 0, 0]),
            _ => promptly(&reply),
        });
        assert_eq!(link.exchange(Some(&loaded)).unwrap().restarted, forgets);
        assert_eq!(peer.word(1, 101), u16::from(!forgets));
    }
}

#[test]
fn a_double_of_one_block_is_not_taken_for_the_next_of_its_length() {
    let extra = "a = { address = 20 }\nb = { address = 30 }\n[flags]";
    let (mut link, peer, _) = rp5(&[("[flags]", extra), SLOW]);
    peer.state().words.extend([((1, 20), 7), ((1, 30), 8)]);
    let mut last = Vec::new();
    peer.script(move |seen, reply| {
        let double = std::mem::replace(&mut last, framed(&reply));
        match seen.address {
            30 => vec![(0.0, double), (2e-3, framed(&reply))],
            // Slow enough for the link to wait longer than a busy machine stalls.
            0 => vec![(0.4, framed(&reply))],
            _ => promptly(&reply),
        }
    });
    assert_eq!(link.exchange(None).unwrap_err().cause, Cause::Mismatched);
    peer.script(|_, reply| promptly(&reply));
    assert_eq!(link.exchange(None).unwrap().counts[6..], [Some(7.0), Some(8.0)]);
}
