//! One axis of a rig with its sensors, and which of them to believe.

use super::{
    Fault,
    axis::{Axis, Control, Input, Prior},
    evidence::{Break, Kind, Rule, Stamp},
    following::{Following, Lapse, Pumps},
    frozen::{Frozen, Part},
    listening::unloaded,
    sensor::Sensor,
    settings::Thresholds,
    slack::Slack,
};
use crate::rig::{Readings, Rig};

#[derive(Clone, Debug)]
pub struct Channel {
    pub sensor: Sensor,
    pub needed: bool,
    pub glitches: u32,
    pub warned: bool,
}

#[derive(Clone, Debug)]
pub struct Loading {
    pub axis: Axis,
    /// Indices into the rig's measurements.
    pub load: Option<usize>,
    pub motion: Option<usize>,
    /// The channels that carry a positive and a negative load: P1 and P2, or the same one twice.
    carriers: [Option<usize>; 2],
    following: Following,
    frozen: [Frozen; 2],
    /// None in torsion, where a thread may turn any distance without load.
    slack: Option<Slack>,
    /// The load's channel, if it is frozen and that is why the motion seems to meet no load.
    stuck: Option<usize>,
    /// The last load worth judging.
    borne: Option<(Stamp, f64)>,
}

impl Loading {
    pub fn new(
        rig: &Rig,
        kind: Kind,
        largest: f64,
        stiffness: Option<f64>,
        thresholds: Thresholds,
    ) -> Self {
        let roles = rig.roles;
        let (load, motion, pumps) = match kind {
            Kind::Axial => (roles.force, roles.stroke, Pumps::of(rig)),
            Kind::TwistOff => (roles.torque, roles.twist, None),
        };
        let count = |role: Option<usize>| role.map_or(0.0, |at| rig.measurements[at].resolution);
        // With no programme to go by, the rig's size tells seating from loading.
        let least = if largest > 0.0 { 20.0 * count(load) } else { unloaded(rig, load) };
        let prior = Prior {
            largest,
            least,
            stiffness,
            resolution: (count(load), count(motion)),
            is_live: true,
        };
        let derived = load.is_some_and(|load| load >= rig.channels.len());
        Self {
            axis: Axis::new(prior, &thresholds),
            load,
            motion,
            carriers: if derived { [roles.p1, roles.p2] } else { [load; 2] },
            following: Following::new(thresholds, pumps),
            frozen: Default::default(),
            slack: (kind == Kind::Axial).then(Slack::default),
            stuck: None,
            borne: None,
        }
    }

    pub fn restart(&mut self) {
        self.axis.restart();
        self.following.restart();
        self.frozen = Default::default();
    }

    /// Forgets a specimen that has broken.
    pub fn forget(&mut self) {
        self.axis.forget();
        self.slack = self.slack.take().map(|_| Slack::default());
    }

    /// Whether it holds a load on its setpoint, as no rig without pressure can.
    pub fn has_pressure(&self, control: Control) -> bool {
        let load = &self.axis.signals.load;
        self.bears_load()
            && matches!(control, Control::Load(to) if (load.level - to).abs() < 0.05 * to.abs() + 4.0 * load.noise())
    }

    /// The break that it would be, if its load has wholly gone.
    pub fn emptied(&self, temperature: Option<f64>) -> Option<Break> {
        let (after, (at, before)) = (self.axis.signals.load.level, self.borne?);
        let found = Break { at, rule: Rule::LoadAlone, before, after, moved: None, temperature };
        (after.abs() < 0.5 * self.axis.signals.floor).then_some(found)
    }

    pub fn bears_load(&self) -> bool {
        self.axis.signals.load.level.abs() > 4.0 * self.axis.signals.floor
    }

    pub fn observe(
        &mut self,
        readings: &Readings,
        channels: &[Channel],
        control: Control,
        common: Input,
    ) -> Option<Break> {
        let (load, motion) = (readings.get(Some(self.load?)), readings.get(self.motion));
        let input = Input { load, motion, control, ..common };
        let found = self.axis.observe(&input);
        let signals = &self.axis.signals;
        if signals.load.level.abs() > signals.floor {
            self.borne = Some((signals.stamp(), signals.load.level));
        }
        let slack = self.slack.as_mut().filter(|_| load.is_some());
        let lapsing = self.following.is_lapsing();
        let slack = slack.and_then(|slack| slack.observe(&self.axis.signals, &input, lapsing));
        let found = found.or(slack)?;
        let sudden = !matches!(found.rule, Rule::Tear | Rule::Fade | Rule::Slack);
        (sudden || !self.doubts(&found, channels, control)).then_some(found)
    }

    /// A load reading that has frozen low also lets the motion run on and meet no load.
    fn doubts(&mut self, found: &Break, channels: &[Channel], control: Control) -> bool {
        let sensor = |index: Option<usize>| channels.get(index?).map(|channel| &channel.sensor);
        let side = if let Control::Load(demand) = control { demand } else { found.before };
        let carrier = self.carriers[usize::from(side < 0.0)];
        let Some(own) = sensor(carrier).filter(|own| own.stands_still()) else { return false };
        // What has broken holds no load, and a sensor that is alive has its noise.
        let holds = found.after / found.before > 0.02
            && found.after.abs() > 4.0 * self.axis.signals.load.noise();
        let restless = self.carriers.into_iter().filter_map(sensor).any(Sensor::flickers_when_idle);
        if holds || restless || own.is_numb() {
            self.stuck = carrier.filter(|_| own.stands_dead_still());
            return true;
        }
        // In load control a break lets the motion run away, past the place of the largest load.
        let signals = &self.axis.signals;
        let onward = found.moved.unwrap_or(0.0) * side.signum() * signals.stiffness.polarity();
        let contained = onward * signals.stiffness.value().unwrap_or(0.0) < 0.25 * signals.scale;
        matches!(control, Control::Load(_)) && contained || self.frozen[0].is_due()
    }

    /// The channel that is frozen, and the setpoint that is not followed.
    pub fn faults(
        &mut self,
        channels: &[Channel],
        control: Control,
        interval: f64,
    ) -> (Option<usize>, Option<Lapse>) {
        let signals = &self.axis.signals;
        let sensor = |index: Option<usize>| channels.get(index?).map(|channel| &channel.sensor);
        // Of two pressures, the idle one may rightly stand still.
        let load = match control {
            Control::Load(demand) if signals.load.level.abs() < signals.floor => demand,
            _ => signals.load.level,
        };
        let carrier = self.carriers[usize::from(load < 0.0)];
        let lapse = self.following.observe(signals, control, interval);
        let stalled = lapse.is_some_and(|lapse| lapse.fault == Fault::FollowingError);
        let mut frozen = None;
        let parts = [(Part::Load, carrier), (Part::Motion, self.motion)];
        for ((part, index), watch) in parts.into_iter().zip(&mut self.frozen) {
            let Some(sensor) = sensor(index) else { continue };
            let mut others =
                (0..channels.len()).filter(|&at| Some(at) != carrier && Some(at) != self.motion);
            let witness = sensor.was_lively() && others.any(|at| channels[at].sensor.has_noise());
            if watch.observe(part, (sensor, witness), signals, control, interval)
                || stalled && watch.is_suspect()
            {
                frozen = frozen.or(index);
            }
        }
        let mut own = self.carriers.into_iter().chain([self.motion]);
        let numb = own.find(|index| lapse.is_some() && sensor(*index).is_some_and(Sensor::is_numb));
        (frozen.or(self.stuck.take()).or(numb.flatten()), lapse)
    }
}
