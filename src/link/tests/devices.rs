//! Devices beside the PLC.

use super::{peer::*, *};
use crate::{
    rig::Readings,
    sim::{Fault, Server, Setup},
};

const QUICK: (&str, &str) = ("500 ms", "60 ms");
const TEMPERATURE: usize = 3;

/// The frame's PLC and its furnace, on one line or on two.
fn frame(one_line: bool) -> (Peer, Option<Peer>, Rig) {
    let (plc, own) = (Peer::new(), (!one_line).then(Peer::new));
    let rig = plc.hosting(rig(FRAME, &[QUICK]), &[0]);
    let mut rig = own.as_ref().unwrap_or(&plc).hosting(rig, &[1]);
    if one_line {
        rig.devices[1].transport = rig.devices[0].transport.clone();
    }
    own.as_ref().unwrap_or(&plc).state().words.insert((7, 1), 215);
    (plc, own, rig)
}

fn poll(link: &mut Link, demand: Option<&Demand>) -> Option<Sample> {
    link.wait_until(now() + 0.03);
    link.exchange(demand).ok()
}

#[test]
fn all_four_tables_and_a_second_device_make_one_sample() {
    let server = Server::pty(&rig(FRAME, &[QUICK]), Setup::default(), None).unwrap();
    let (rig, mut readings) = (server.rig(), Readings::default());
    let mut link = link(rig);
    let hot = demand(rig, Mode::Force, &[("force", 100.0), ("temperature", 250.0)]);
    let sample = eventually(|| {
        let sample = poll(&mut link, Some(&hot))?;
        readings.update(rig, &sample);
        (readings.get(rig.roles.temperature)? > 23.0).then_some(sample)
    });
    assert!((readings.get(rig.roles.force).unwrap() - 100e3).abs() < 1e3);
    assert_eq!((sample.flags.known, sample.flags.set), (0b111, 0b101));

    server.inject(Fault::Absent("furnace".into()));
    let sample =
        eventually(|| poll(&mut link, Some(&hot)).filter(|s| s.counts[TEMPERATURE].is_none()));
    assert!(sample.counts[..TEMPERATURE].iter().all(Option::is_some));
    assert!(eventually(|| link.troubles().pop()).to_string().starts_with("furnace"));
    server.inject(Fault::Clear);
    eventually(|| poll(&mut link, Some(&hot))?.counts[TEMPERATURE]);
}

#[test]
fn a_device_that_never_answers_does_not_hold_up_the_plc() {
    for one_line in [false, true] {
        let (plc, own, mut rig) = frame(one_line);
        rig.devices[1].timeout = 4.0;
        let mut link = link(&rig);
        eventually(|| poll(&mut link, None)?.counts[TEMPERATURE]);
        let furnace = own.as_ref().unwrap_or(&plc);
        furnace.script(|seen, reply| if seen.unit == 7 { Vec::new() } else { promptly(&reply) });
        furnace.take();
        let began = now();
        eventually(|| {
            poll(&mut link, None).unwrap();
            furnace.state().seen.iter().any(|seen| seen.unit == 7).then_some(())
        });
        (0..5).for_each(|_| drop(poll(&mut link, None).unwrap()));
        assert!(now() - began < rig.devices[1].timeout, "it waited for the furnace");
    }
}

#[test]
fn a_neighbours_late_reply_costs_the_plc_no_poll() {
    let (plc, _, rig) = frame(true);
    let mut link = link(&rig);
    eventually(|| poll(&mut link, None)?.counts[TEMPERATURE]);
    plc.script(|seen, reply| vec![(if seen.unit == 7 { 0.08 } else { 0.0 }, framed(&reply))]);
    eventually(|| poll(&mut link, None).unwrap().counts[TEMPERATURE].is_none().then_some(()));
    (0..10).for_each(|_| drop(poll(&mut link, None).unwrap()));
}

#[test]
fn a_neighbour_gets_its_turn_even_when_the_polls_leave_no_gap() {
    let (plc, _, mut rig) = frame(true);
    rig.poll = None;
    let mut link = link(&rig);
    link.exchange(None).unwrap();
    plc.state().words.insert((7, 1), 300);
    eventually(|| link.exchange(None).ok()?.counts[TEMPERATURE].filter(|counts| *counts == 300.0));
}

#[test]
fn a_device_without_a_watchdog_gets_its_safe_value_on_every_way_out() {
    let ways: [fn(Link, &Rig) -> Option<Link>; 4] = [
        |mut link, rig| link.finish(&Demand::safe(rig)).then_some(link),
        |_, _| None,
        |mut link, rig| {
            link.exchange(Some(&Demand::safe(rig))).unwrap();
            (0..20).for_each(|_| drop(poll(&mut link, None)));
            Some(link)
        },
        // The poll loop sticks.
        |link, _| Some(link),
    ];
    for (index, way_out) in ways.into_iter().enumerate() {
        for one_line in [false, true].into_iter().take(if index == 3 { 1 } else { 2 }) {
            let (plc, own, mut rig) = frame(one_line);
            rig.handshake.as_mut().unwrap().watchdog = 1.0;
            let furnace = own.as_ref().unwrap_or(&plc);
            let (mut link, hot) =
                (link(&rig), demand(&rig, Mode::Force, &[("temperature", 2500.0)]));
            eventually(|| poll(&mut link, Some(&hot)).filter(|_| furnace.word(7, 2) == 2500));
            let _kept = way_out(link, &rig);
            eventually(|| (furnace.word(7, 2) == 200).then_some(()));
        }
    }
}

#[test]
fn listening_writes_to_no_other_device_either() {
    let (_plc, Some(furnace), rig) = frame(false) else { panic!() };
    let mut link = link(&rig);
    eventually(|| poll(&mut link, None).filter(|_| furnace.state().seen.len() > 4));
    drop(link);
    assert!(furnace.take().iter().all(|&request| request == (3, 1)));
}
