//! The engine on the simulated rig, in virtual time.

mod cycles;
mod endings;
mod heat;
mod pauses;
mod properties;
mod recovery;

use std::sync::Arc;

use super::*;
use crate::{
    daemon::{VirtualRun, setup_for},
    input::{Refusal, Source},
    programme::{Axis, Bundle, Programme},
    rig::{Mode, Rig, Sample},
    sim::{Setup, Simulator},
};

const PIPE: &str = r#"
[specimen]
id = "T"
outer_diameter = "127 mm"
wall = "9.19 mm"
length = "2 m"
heated_length = "0.5 m"
yield_strength = "931 MPa"
"#;
const RAMP: &str = r#"{ kind = "ramp", force = "1 MN", time = "5 s" }"#;
const HOLD: &str = r#"{ kind = "hold", time = "1 h" }"#;

fn cycles(more: &str) -> String {
    format!(
        r#"{{ kind = "cycle", force = {{ min = "0.2 MN", max = "1 MN" }}, period = "4 s", {more} }}"#
    )
}

fn programme(rig: &Rig, steps: &[&str], more: &str) -> Result<Programme, Refusal> {
    let text = format!("mount = \"bearing\"\nstep = [{}]\n{more}\n{PIPE}", steps.join(",\n"));
    Programme::build(Bundle { programme: Source::new("test", text), ..Bundle::default() }, rig)
}

/// A run, and all that it has recorded.
struct Trial {
    rig: Arc<Rig>,
    programme: Arc<Programme>,
    run: VirtualRun,
    events: Vec<Event>,
    cycles: Vec<Cycle>,
    times: Vec<f64>,
    thinned: Vec<(f64, f64)>,
}

impl Trial {
    fn new(steps: &[&str], more: &str) -> Self {
        let rig = Rig::rp5().unwrap();
        let programme = programme(&rig, steps, more).unwrap();
        Self::on(rig, programme, |setup| setup)
    }

    fn on(rig: Rig, programme: Programme, change: impl FnOnce(Setup) -> Setup) -> Self {
        let (rig, programme) = (Arc::new(rig), Arc::new(programme));
        let setup = change(setup_for(&rig, &programme));
        let run = VirtualRun::new(rig.clone(), programme.clone(), setup).unwrap();
        let (events, cycles, times, thinned) = Default::default();
        Self { rig, programme, run, events, cycles, times, thinned }
    }

    fn poll(&mut self) -> bool {
        self.run.poll(|record| match record {
            Record::Sample(row) => self.times.push(row.time),
            Record::Event(event) => self.events.push(*event),
            Record::Cycle(cycle) => self.cycles.push(*cycle),
            Record::Thin(from, to) => self.thinned.push((from, to)),
            _ => {}
        })
    }

    fn standing(&self) -> &Standing {
        self.run.engine.standing()
    }

    fn now(&self) -> f64 {
        self.standing().duration_s
    }

    fn until(&mut self, time: f64) -> &mut Self {
        while self.now() < time {
            assert!(self.poll(), "ended early: {:?}", self.standing());
        }
        self
    }

    fn inject(&mut self, fault: &str) -> &mut Self {
        self.run.simulator.inject(fault.parse().unwrap());
        self
    }

    fn command(&mut self, command: Command) -> &mut Self {
        self.run.engine.command(command, "Tester").unwrap();
        self
    }

    /// Outcome and cause. However it ends, the rig must be safe.
    fn finish(&mut self) -> String {
        while self.poll() {
            assert!(self.now() < 30_000.0, "it never ends: {:?}", self.run.engine.progress());
        }
        assert_eq!(*self.run.engine.demand(), crate::rig::Demand::safe(&self.rig));
        self.standing().verdict()
    }

    fn measured(&self, axis: Axis) -> f64 {
        self.run.engine.axes()[axis][0].unwrap()
    }

    fn set(&self, axis: Axis) -> Option<f64> {
        self.run.engine.axes()[axis][1]
    }

    fn output(&self, name: &str) -> bool {
        self.run.engine.demand().output(self.rig.output(name))
    }

    fn is_safe(&self) -> bool {
        self.run.engine.demand().mode == Mode::Safe
    }

    fn count(&self, kind: &str) -> usize {
        self.events.iter().filter(|event| event.kind == kind).count()
    }

    fn alarms(&self) -> Vec<&str> {
        self.events
            .iter()
            .filter(|e| e.kind == "alarm")
            .filter_map(|e| e.cause.as_deref())
            .collect()
    }

    /// Leaves the rig alone for a while, and takes the run up as another process would.
    fn resume(&mut self, after: f64) -> Result<(), Refusal> {
        let stored = serde_json::to_string(&self.run.engine.checkpoint()).unwrap();
        let was = self.standing().clone();
        (0..after as usize * 10).for_each(|_| self.run.simulator.advance(0.1));
        let zero = Some(self.run.engine.senses.zero);
        let mut preflight = Preflight::new(self.rig.clone(), self.programme.clone(), zero);
        let now =
            VirtualRun::pass(&mut preflight, &mut self.run.simulator, 0.02)? - self.run.origin;
        self.run.engine =
            Engine::resume(preflight, serde_json::from_str(&stored).unwrap(), &was, now, "Tester");
        Ok(())
    }
}

fn preflight(
    steps: &[&str],
    more: &str,
    prepare: impl FnOnce(&mut Setup) -> &'static str,
) -> String {
    let rig = Arc::new(Rig::rp5().unwrap());
    let programme = Arc::new(programme(&rig, steps, more).unwrap());
    let mut setup = setup_for(&rig, &programme);
    let fault = prepare(&mut setup);
    let mut simulator = Simulator::new(&rig, setup);
    simulator.inject(fault.parse().unwrap());
    VirtualRun::pass(&mut Preflight::new(rig, programme, None), &mut simulator, 0.02).unwrap_err().0
}
