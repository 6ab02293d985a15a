//! The real engine on the simulator, with no wire, disk or clock.

use std::{f64::consts::FRAC_PI_4, sync::Arc};

use crate::{
    engine::{Command, Engine, Preflight, Record},
    input::Refusal,
    programme::{Axis, Programme},
    rig::Rig,
    sim::{Setup, Simulator},
};

/// The simulated specimen and mount for a programme. What it leaves out is chosen to suit it.
pub fn setup_for(rig: &Rig, programme: &Programme) -> Setup {
    let (specimen, usual) = (&programme.specimen, Setup::default());
    let yield_strength =
        specimen.yield_strength().or(specimen.tensile_strength().map(|rm| 0.9 * rm));
    let yield_strength = yield_strength.unwrap_or(usual.yield_strength);
    let usual_area = FRAC_PI_4
        * (usual.outer_diameter.powi(2) - (usual.outer_diameter - 2.0 * usual.wall).powi(2));
    // Weak enough for the rig to break, and strong enough for the commanded loads.
    let breakable = usual_area.min(0.6 * programme.bounds[Axis::Force].1 / yield_strength);
    let suitable = breakable.max(1.5 * programme.plan.largest(Axis::Force) / yield_strength);
    let scale = (specimen.area().unwrap_or(suitable) / usual_area).sqrt();
    let tube = specimen.outer_diameter().zip(specimen.wall());
    let (outer_diameter, wall) = tube.unwrap_or((usual.outer_diameter * scale, usual.wall * scale));
    let length = specimen.length().unwrap_or(usual.length * scale.min(1.0));
    Setup {
        outer_diameter,
        wall,
        length,
        heated_length: specimen.heated_length().unwrap_or(usual.heated_length).min(length),
        yield_strength,
        tensile_strength: specimen.tensile_strength(),
        modulus: specimen.modulus(),
        expansion: specimen.expansion(),
        mount: programme.mount,
        // Where the rig's travel does not include zero, the piston starts in its middle.
        start_stroke: match rig.bounds(rig.roles.stroke) {
            (low, high) if (low >= 0.0 || high <= 0.0) && (high - low).is_finite() => {
                (low + high) / 2.0
            }
            _ => 0.0,
        },
        ..usual
    }
}

pub struct VirtualRun {
    pub simulator: Simulator,
    pub engine: Engine,
    /// The simulator's time at which the run began.
    pub origin: f64,
    poll: f64,
}

impl VirtualRun {
    pub fn new(rig: Arc<Rig>, programme: Arc<Programme>, setup: Setup) -> Result<Self, Refusal> {
        let (mut simulator, poll) = (Simulator::new(&rig, setup), rig.nominal_poll());
        let mut preflight = Preflight::new(rig, programme, None);
        let origin = Self::pass(&mut preflight, &mut simulator, poll)?;
        Ok(Self { engine: Engine::start(preflight, "rehearsal"), simulator, origin, poll })
    }

    /// Polls until a preflight has its verdict, and gives the simulator's time then.
    pub fn pass(
        preflight: &mut Preflight,
        simulator: &mut Simulator,
        poll: f64,
    ) -> Result<f64, Refusal> {
        loop {
            simulator.advance(poll);
            let sample = simulator.sample();
            if let Some(verdict) = preflight.observe(sample) {
                return verdict.map(|()| sample.time);
            }
        }
    }

    /// One poll; false once the run has ended. A step that waits for the operator is answered.
    pub fn poll(&mut self, each: impl FnMut(Record)) -> bool {
        self.simulator.write(self.engine.demand());
        self.simulator.advance(self.poll);
        let sample = self.simulator.sample();
        self.engine.sample(sample.time - self.origin, sample);
        if self.engine.is_prompting() {
            // Refused while a limit is passed, which its own alarm has said.
            let _ = self.engine.command(Command::Resume, "rehearsal");
        }
        self.engine.records().1.for_each(each);
        !self.engine.is_done()
    }
}
