//! What each axis may be asked for, and who says so.

use super::{Action, Axes, Axis, Guard};
use crate::{
    input::{At, Problem},
    rig::{Mount, Rig},
};

/// Lets a value that equals a bound pass, whatever its unit's rounding.
const ROUNDING: f64 = 1e-9;

struct Rule {
    axis: Axis,
    range: (f64, f64),
    /// Ends "more than the 8 MN …".
    reason: String,
    help: &'static str,
    /// For a mount's rule, what any mount allows.
    of_mount: Option<fn(&Mount) -> Option<f64>>,
    /// Whether it holds only while the axis is cycled.
    cycled: bool,
}

pub struct Bounds<'a> {
    rig: &'a Rig,
    rules: Vec<Rule>,
}

impl<'a> Bounds<'a> {
    /// `guards` are the programme's own.
    pub fn new(
        rig: &'a Rig,
        mount: Option<&Mount>,
        reverse_torque: bool,
        guards: &[Guard],
    ) -> Self {
        let mut bounds = Self { rig, rules: Vec::new() };
        if !reverse_torque {
            let help = "negative torque can unscrew the specimen; if it is meant, put \
                        reverse_torque = true at the top of the file";
            bounds.add(Axis::Torque, (0.0, f64::INFINITY), "allowed by default", help);
        }
        if let Some(mount) = mount {
            bounds.of_mount(mount, Axis::Force, |mount| mount.force, false);
            bounds.of_mount(mount, Axis::Torque, |mount| mount.cyclic_torque, true);
            bounds.of_mount(mount, Axis::Torque, |mount| mount.torque, false);
        }
        for axis in Axis::ALL {
            bounds.of_rig(axis);
            let binding = |guard: &&Guard| {
                Some(guard.limit.measurement) == axis.measurement(rig)
                    && matches!(guard.action, Action::Stop | Action::Abort)
            };
            for guard in guards.iter().filter(binding) {
                let help = "change the target, or the limit under [limits]";
                bounds.add(axis, guard.limit.bounds(), "of the programme's own limit", help);
            }
        }
        if let Some(cylinder) = &rig.cylinder {
            let most = |name: &str| {
                let register = rig.setpoint(name).map(|index| rig.setpoints[index].reach().1);
                let channel = rig.measurement(name);
                let own = guards.iter().filter(|g| Some(g.limit.measurement) == channel);
                let own = own.filter(|g| matches!(g.action, Action::Stop | Action::Abort));
                let limits = own.filter_map(|guard| guard.limit.max).chain(register);
                limits.fold(rig.bounds(channel).1, f64::min)
            };
            let range = (-most("p2") * cylinder.piston, most("p1") * cylinder.annulus);
            bounds.add(Axis::Force, range, "that the limits on P1 and P2 allow", "ask for less");
        }
        bounds
    }

    pub fn add(&mut self, axis: Axis, range: (f64, f64), reason: &str, help: &'static str) {
        let reason = reason.into();
        self.rules.push(Rule { axis, range, reason, help, of_mount: None, cycled: false });
    }

    fn of_mount(
        &mut self,
        mount: &Mount,
        axis: Axis,
        most: fn(&Mount) -> Option<f64>,
        cycled: bool,
    ) {
        let Some(size) = most(mount) else { return };
        let how = if cycled { "for a cycled torque " } else { "" };
        let reason = format!("allowed {how}with mount \"{}\"", mount.name);
        let (range, of_mount) = ((-size, size), Some(most));
        self.rules.push(Rule { axis, range, reason, help: "ask for less", of_mount, cycled });
    }

    fn of_rig(&mut self, axis: Axis) {
        let rig = self.rig;
        let measurement = axis.measurement(rig);
        let sensor = measurement.and_then(|index| rig.measurements[index].range);
        let register = rig.setpoint(axis.name()).map(|index| rig.setpoints[index].reach());
        for (range, reason) in [
            (Some(rig.bounds(measurement)), "that the rig allows"),
            (sensor, "that its sensor measures"),
            (register, "that its register holds"),
        ] {
            let Some((low, high)) = range else { continue };
            // The rig's stroke is absolute, so where a run starts is known only then.
            let travel = low.abs().max(high.abs()).min(high - low);
            let range = if axis == Axis::Stroke { (-travel, travel) } else { (low, high) };
            self.add(axis, range, reason, "ask for less");
        }
    }

    /// Refuses a setpoint that any rule forbids.
    pub fn check(&self, axis: Axis, value: &At<f64>, cycled: bool) -> Result<(), Problem> {
        let slack = value.abs() * ROUNDING;
        for rule in self.rules.iter().filter(|rule| rule.axis == axis && (cycled || !rule.cycled)) {
            let (side, bound) = match rule.range {
                (_, high) if value.value > high + slack => ("more than", high),
                (low, _) if value.value < low - slack => ("below", low),
                _ => continue,
            };
            let (asked, bound) = (axis.show(value.value), axis.show(bound));
            let just = if asked == bound { "just " } else { "" };
            let message = format!("{asked} is {just}{side} the {bound} {}", rule.reason);
            let other = rule.of_mount.and_then(|most| self.other_mount(axis, value.abs(), most));
            return Err(value.problem(message, other.unwrap_or_else(|| rule.help.into())));
        }
        Ok(())
    }

    fn other_mount(
        &self,
        axis: Axis,
        size: f64,
        most: fn(&Mount) -> Option<f64>,
    ) -> Option<String> {
        let mount = self.rig.mounts.iter().find(|mount| most(mount).is_some_and(|m| m >= size))?;
        let test = match mount.torque {
            Some(0.0) => "a test without torque",
            _ => "this test",
        };
        let most = axis.show(most(mount)?);
        Some(format!("{test} can use mount = \"{}\", up to {most}", mount.name))
    }

    /// What all rules allow together.
    pub fn narrowest(&self, cycled: bool) -> Axes<(f64, f64)> {
        Axes::from_fn(|axis| {
            let rules = self.rules.iter().filter(|r| r.axis == axis && (cycled || !r.cycled));
            rules.fold((f64::MIN, f64::MAX), |all, r| (all.0.max(r.range.0), all.1.min(r.range.1)))
        })
    }
}
