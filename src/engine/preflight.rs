//! The look at the rig before a run starts or resumes. Nothing is written meanwhile.

use std::sync::Arc;

use super::{
    AGREEING, course::Setpoints, guards::Guards, interlocks::Interlocks, presence::Presence,
    senses::Senses,
};
use crate::{
    detect::Expectation,
    input::{Problem, Refusal},
    programme::{Action, Axes, Axis, Programme, Pumps},
    rig::{Rig, Sample},
    units::Length,
};

/// Seconds for slow devices to give their first answer.
const PATIENCE: f64 = 2.5;

pub struct Preflight {
    pub rig: Arc<Rig>,
    pub programme: Arc<Programme>,
    pub(super) senses: Senses,
    pub(super) guards: Guards,
    pub(super) interlocks: Interlocks,
    pub(super) presence: Presence,
    /// The measurements that the run cannot do without.
    needed: Vec<usize>,
    /// The stroke zero of the run to be resumed.
    zero: Option<f64>,
    /// The first sample's time and scan count.
    first: Option<(f64, Option<u32>)>,
    scanning: bool,
    /// Samples in a row with nothing wrong, and with something.
    good: u32,
    bad: u32,
}

/// What the detectors are told of a programme, in its run and when that is judged again.
pub fn expectation(rig: &Rig, programme: &Programme) -> Expectation {
    let used = |axis: &Axis| {
        matches!(axis, Axis::Force | Axis::Stroke) || programme.plan.reach[*axis].is_some()
    };
    let own = programme.guards.iter().filter(|guard| guard.own && guard.action != Action::Warn);
    let needed: Vec<usize> = (Axis::ALL.into_iter().filter(used))
        .filter_map(|axis| axis.measurement(rig))
        .chain(own.map(|guard| guard.limit.measurement))
        .chain(programme.steps.iter().flat_map(|step| &step.until).map(|c| c.measurement))
        .collect();
    let compliance = Pumps::new(rig, &programme.specimen).compliance;
    Expectation {
        largest_force: programme.plan.largest_force,
        largest_torque: programme.plan.largest(Axis::Torque),
        stiffness: programme.specimen.stiffness().map(|_| 1.0 / compliance),
        temperature_lag: Some(programme.options.temperature_lag),
        needed,
    }
}

impl Preflight {
    pub fn new(rig: Arc<Rig>, programme: Arc<Programme>, zero: Option<f64>) -> Self {
        let needed = expectation(&rig, &programme).needed;
        let interlocks = Interlocks::new(&rig, Some(&programme));
        Self {
            senses: Senses::new(&rig),
            guards: Guards::new(&programme.guards),
            presence: Presence::new(
                &rig,
                Some(&programme),
                &needed,
                &interlocks.flags().collect::<Vec<_>>(),
            ),
            interlocks,
            needed,
            zero,
            first: None,
            scanning: false,
            good: 0,
            bad: 0,
            rig,
            programme,
        }
    }

    /// The rig's stroke from which the run counts.
    pub fn zero(&self) -> f64 {
        self.senses.zero
    }

    /// The verdict, once there is one.
    pub fn observe(&mut self, sample: &Sample) -> Option<Result<(), Refusal>> {
        self.senses.update(&self.rig, sample);
        let here = self.senses.zero + self.senses.axes[Axis::Stroke].unwrap_or_default();
        self.senses.count_from(self.zero.unwrap_or(here));
        let (start, scan) = *self.first.get_or_insert((sample.time, sample.scan));
        self.scanning |= scan.is_none() || scan != sample.scan;
        let slowest = self.rig.devices.iter().filter_map(|device| device.poll).fold(0.0, f64::max);
        let patient = sample.time - start < PATIENCE + slowest;
        let problem = match self.unheard(sample) {
            Some(_) if patient => return None,
            unheard => unheard.or_else(|| self.obstacle()),
        };
        (self.good, self.bad) =
            if problem.is_none() { (self.good + 1, 0) } else { (0, self.bad + 1) };
        match problem {
            None => (self.good > AGREEING).then_some(Ok(())),
            Some(Problem { message, help, .. }) => {
                (self.bad >= AGREEING || !patient).then(|| Err(Refusal::new(message, help)))
            }
        }
    }

    fn unheard(&self, sample: &Sample) -> Option<Problem> {
        if !self.scanning {
            return Some(Problem::new("the PLC's scan counter stands still", "set the PLC to run"));
        }
        let message = format!("device `{}` does not answer", self.presence.silent(sample)?);
        Some(Problem::new(message, "check its cable and power; `piperig probe` tells more"))
    }

    fn obstacle(&self) -> Option<Problem> {
        let (rig, senses) = (&*self.rig, &self.senses);
        let missing = |index: &&usize| senses.raw.get(Some(**index)).is_none();
        let sensor = || {
            let name = &rig.measurements[*self.needed.iter().find(missing)?].name;
            let help = "check the sensor and its cable; `piperig probe` shows what it reads";
            Some(Problem::new(format!("`{name}` is out of range"), help))
        };
        let limit = || {
            let help = "bring it back within the limit at the rig's panel";
            Some(Problem::new(self.guards.blocking(rig, senses)?, help))
        };
        self.interlocks
            .blocking(senses.flags)
            .or_else(sensor)
            .or_else(limit)
            .or_else(|| self.travel())
    }

    /// The programme's strokes count from here, and the rig's limits do not.
    fn travel(&self) -> Option<Problem> {
        let (low, high) = self.programme.plan.reach[Axis::Stroke]?;
        let (least, most) = self.rig.bounds(self.rig.roles.stroke);
        let zero = self.senses.zero;
        // Noise on a piston at zero must not refuse a programme that uses the whole travel.
        let slack = (20.0 * self.senses.resolution(Axis::Stroke)).max(0.02);
        let (asked, bound) = match () {
            () if zero + high > most + slack => (high, most),
            () if zero + low < least - slack => (low, least),
            () => return None,
        };
        let (asked, zero, bound) = (Length(asked), Length(zero), Length(bound));
        let message = format!(
            "the piston stands at {zero}, so a stroke of {asked} would pass the rig's limit of {bound}"
        );
        Some(Problem::new(message, "move the piston, or ask for less stroke"))
    }

    /// Setpoints that leave the rig as it stands.
    pub(super) fn standstill(&self) -> Setpoints {
        let plan = &self.programme.plan;
        let values = Axes::from_fn(|axis| {
            let noise = match axis {
                Axis::Force => !self.senses.is_loaded(axis, plan.largest_force),
                Axis::Torque => !self.senses.is_loaded(axis, plan.largest(axis)),
                _ => false,
            };
            let (low, high) = self.programme.bounds[axis];
            self.senses.axes[axis].filter(|_| !noise).unwrap_or_default().max(low).min(high)
        });
        let axial = if Axis::Force.is_driven(&self.rig) { Axis::Force } else { Axis::Stroke };
        Setpoints { values, axial, locked: false, heated: false, trend: 0.0 }
    }
}
