//! The real engine on the simulator, over seeded scenarios: every break is found, every fault gets
//! its own cause, and nothing else ends a test.

use std::{collections::BTreeMap, ops::Range};

use fastrand::Rng;

use super::scenario::{Scenario, TESTS, Test, between};
use crate::{
    engine::{Outcome, Record},
    programme::Axis,
    rig::Mode,
    sim::Fault,
};

/// What is done to a test, and the outcome or cause that it must get.
const TRIALS: [(&str, &str); 12] = [
    ("break", "fractured"),
    ("break", "fractured"),
    ("break", "fractured"),
    ("crack", "fractured"),
    ("pressure loss", "pressure-loss"),
    ("stuck valves", "following-error"),
    ("dead heater", "heating-fault"),
    ("open sensor", "sensor-fault"),
    ("frozen sensor", "sensor-fault"),
    ("frozen PLC", "plc-frozen"),
    ("emergency stop", "emergency-stop"),
    ("nothing harmful", "completed"),
];

struct Ended {
    verdict: String,
    message: String,
    seconds: f64,
    /// Polls from the first that could show the break to the one that went safe.
    polls_to_safe: Option<u32>,
    crack_warned: bool,
}

/// The tests in which a trial can show at all.
fn suits(trial: &str, test: Test) -> bool {
    use Test::*;
    match trial {
        "crack" => matches!(test, Pulsating | Reversed | StrokeCycles),
        "dead heater" => matches!(test, HotHold | Thermal),
        "stuck valves" | "frozen sensor" => {
            matches!(test, Pulsating | Reversed | StrokeCycles | Torsion)
        }
        _ => true,
    }
}

fn fault(trial: &str, scenario: &Scenario, random: &mut Rng) -> Option<Fault> {
    let sensors: &[&str] = match scenario.test {
        Test::Torsion => &["torque"],
        _ if scenario.loads.0 < 0.0 => &["p2", "stroke"],
        _ => &["p1", "stroke"],
    };
    let sensor = sensors[random.usize(..sensors.len())].to_owned();
    Some(match trial {
        "break" => Fault::Break,
        "crack" => Fault::Crack { cycles: 40 },
        "pressure loss" => Fault::PressureLoss(0.02 * 150f64.powf(random.f64())),
        "stuck valves" => Fault::StuckValves,
        "dead heater" => Fault::HeaterDead,
        "open sensor" => Fault::SensorOpen(sensor),
        "frozen sensor" => Fault::SensorFrozen(sensor),
        "frozen PLC" => Fault::PlcFrozen,
        "emergency stop" => Fault::Flag("emergency_stop".into(), true),
        _ => return None,
    })
}

/// Runs to the end. With `harmless`, glitches and a specimen's habits come all the way.
fn play(
    scenario: &mut Scenario,
    mut fault: Option<(f64, Fault)>,
    harmless: bool,
    random: &mut Rng,
) -> Ended {
    let Scenario { run, test, has_twist, loads, noise, .. } = scenario;
    if harmless {
        let habits =
            [Fault::YieldDrop, Fault::LudersPlateau, Fault::SerratedFlow, Fault::Relaxation];
        habits.into_iter().filter(|_| random.bool()).for_each(|habit| run.simulator.inject(habit));
    }
    let (mut next_glitch, mut next_slip) = (2.0, between(random, 5.0, 300.0));
    let (mut polls, mut polls_to_safe, mut crack_warned) = (0, None, false);
    let mut largest = 0.0_f64;
    let mut watch = |record| {
        crack_warned |=
            matches!(record, Record::Event(event) if event.message.contains("crack may"));
    };
    while run.poll(&mut watch) {
        let time = run.engine.standing().duration_s;
        if run.simulator.broken_at().is_some() && polls_to_safe.is_none() {
            polls += 1;
            polls_to_safe = (run.engine.demand().mode == Mode::Safe).then_some(polls);
        }
        // A break changes no reading if nothing runs away, and the load has not yet left the noise.
        let load = |axis| run.engine.axes()[axis][0].unwrap_or(0.0).abs();
        largest = largest.max(load(Axis::Force));
        let shows = match test {
            Test::Thermal => largest > 200e3 || load(Axis::Force) > 0.5 * largest && *noise < 10.0,
            Test::Torsion if !*has_twist => load(Axis::Torque) > 0.25 * loads.1,
            _ => true,
        };
        // Nor can a pressure without noise that freezes at zero be told from a break.
        let bears = *noise > 0.0
            || *test != Test::StrokeCycles
            || run.engine.axes()[Axis::Force][0] > Some(0.1 * largest);
        // Valves that shut on no load leave the same readings as a rig without pressure.
        let holds = *test == Test::Torsion || load(Axis::Force) > 4e3 * noise.max(0.5);
        let ripe = |fault: &Fault| match fault {
            Fault::StuckValves => holds,
            Fault::Break => shows,
            Fault::SensorFrozen(_) => bears,
            _ => true,
        };
        if let Some((_, fault)) = fault.take_if(|(at, fault)| time >= *at && ripe(fault)) {
            run.simulator.inject(fault);
        }
        if harmless && time >= next_glitch && run.simulator.broken_at().is_none() {
            next_glitch += between(random, 1.0, 20.0);
            let channel =
                ["p1", "p2", "stroke", "torque", "twist", "temperature"][random.usize(..6)];
            let size = 10f64.powf(-3.0 * random.f64()) * if random.bool() { 1.0 } else { -1.0 };
            let glitch =
                Fault::Glitch { channel: channel.into(), samples: random.u32(1..=2), size };
            let slips = time >= next_slip;
            next_slip += if slips { between(random, 100.0, 1000.0) } else { 0.0 };
            run.simulator.inject(if slips {
                Fault::PartialDrop(between(random, 0.05, 0.4))
            } else {
                glitch
            });
        }
    }
    let standing = run.engine.standing();
    let outcome = standing.outcome.map_or("none", Outcome::name);
    Ended {
        verdict: standing.cause.clone().unwrap_or(outcome.into()),
        message: standing.message.clone().unwrap_or_default(),
        seconds: standing.duration_s,
        polls_to_safe,
        crack_warned,
    }
}

/// What is wrong with how a scenario ended.
fn complaint(
    seed: u64,
    trial: &str,
    expected: &str,
    scenario: &Scenario,
    ended: &Ended,
) -> Option<String> {
    // A pull that nothing ends sooner breaks its specimen.
    let broken = scenario.run.simulator.broken_at();
    let expected = if broken.is_some() && expected == "completed" { "fractured" } else { expected };
    let right = ended.verdict == expected && (expected == "fractured") == broken.is_some();
    (!right || trial == "crack" && !ended.crack_warned).then(|| {
        let Ended { verdict, message, seconds, .. } = ended;
        format!(
            "seed {seed}, {trial} in {:?}: {verdict} after {seconds:.2} s, broken at {broken:?}: {message} {}",
            scenario.test, scenario.text.replace('\n', "; ")
        )
    })
}

/// The seeds in `PIPERIG_SEEDS`, such as `95..96`, in place of the usual ones.
fn seeds(usual: Range<u64>) -> Range<u64> {
    let Ok(given) = std::env::var("PIPERIG_SEEDS") else { return usual };
    let (from, to) = given.split_once("..").unwrap();
    from.parse().unwrap()..to.parse().unwrap()
}

fn scenarios(seeds: Range<u64>) {
    let (mut complaints, mut counts, mut delays) = (Vec::new(), BTreeMap::new(), BTreeMap::new());
    for seed in seeds {
        let random = &mut Rng::with_seed(seed);
        let (trial, expected) = TRIALS[seed as usize % TRIALS.len()];
        let tests: Vec<Test> = TESTS.into_iter().filter(|test| suits(trial, *test)).collect();
        let mut scenario = loop {
            let test = tests[random.usize(..tests.len())];
            let mut scenario = Scenario::new(test, 0.0, &mut random.clone());
            if trial == "crack" {
                scenario = Scenario::new(test, 90.0 * scenario.period, &mut random.clone());
            }
            random.u64(..);
            // A torque that has only its own sensor cannot tell these from a twist-off or a stall.
            let blind = test == Test::Torsion && !scenario.has_twist;
            if !(blind
                && (trial == "frozen sensor"
                    || trial == "pressure loss" && scenario.loads.0 == 0.0))
            {
                break scenario;
            }
        };
        let cycles = match trial {
            "crack" => 22.0,
            "dead heater" => 0.0,
            _ => between(random, 0.0, 1.5),
        };
        let fault =
            fault(trial, &scenario, random).map(|f| (scenario.start + cycles * scenario.period, f));
        let harmless = fault.is_none();
        let ended = play(&mut scenario, fault, harmless, random);
        complaints.extend(complaint(seed, trial, expected, &scenario, &ended));
        *counts.entry(trial).or_insert(0) += 1;
        if let Some(polls) = ended.polls_to_safe {
            let delay = match polls {
                1 => "1 poll",
                2..=3 => "2 or 3 polls",
                _ => "more polls",
            };
            let (count, longest) = delays.entry(delay).or_insert((0, 0.0_f64));
            (*count, *longest) = (*count + 1, longest.max(f64::from(polls) * scenario.poll));
        }
    }
    println!(
        "scenarios: {counts:?}\nbreaks and their longest seconds to the safe mode: {delays:?}"
    );
    assert!(complaints.is_empty(), "{} wrong:\n{}", complaints.len(), complaints.join("\n"));
}

fn harmless_hours(hours: f64, each: f64, seeds: Range<u64>) {
    let (mut complaints, mut seconds, mut tests) = (Vec::new(), 0.0, 0);
    for seed in seeds {
        if seconds >= 3600.0 * hours {
            break;
        }
        let random = &mut Rng::with_seed(u64::MAX - seed);
        let mut scenario = Scenario::new(TESTS[seed as usize % TESTS.len()], each, random);
        let ended = play(&mut scenario, None, true, random);
        let before = complaints.len();
        complaints.extend(complaint(seed, "nothing harmful", "completed", &scenario, &ended));
        if ended.crack_warned && scenario.test != Test::Pull {
            complaints.push(format!(
                "seed {seed}: a crack warning in {}",
                scenario.text.replace('\n', "; ")
            ));
        }
        (seconds, tests) = (seconds + ended.seconds, tests + 1);
        complaints[before..].iter().for_each(|complaint| println!("{complaint}"));
        if tests % 100 == 0 {
            println!("{:.0} hours so far", seconds / 3600.0);
        }
    }
    println!("{:.0} hours in {tests} tests", seconds / 3600.0);
    assert_eq!(complaints.len(), 0);
}

#[test]
fn a_few_scenarios_and_hours_end_as_they_should() {
    scenarios(0..96);
    harmless_hours(2.0, 300.0, 0..u64::MAX);
}

#[test]
#[ignore = "takes two minutes"]
fn every_scenario_gets_its_own_verdict() {
    scenarios(seeds(0..4800));
}

#[test]
#[ignore = "takes ten minutes"]
fn a_thousand_hours_raise_no_false_alarm() {
    harmless_hours(1000.0, 3600.0, seeds(0..u64::MAX));
}
