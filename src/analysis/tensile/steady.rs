//! The part of a pull that heating did not disturb: thermal expansion would pass for yield.

use crate::{
    analysis::{Extent, Signal, Spans, Subject, Survey},
    store,
    units::Dimension::{Temperature, TemperatureChange},
};

/// Within so many kelvin the temperature is steady.
const STEADY: f64 = 5.0;
/// More than the work of stretching warms a specimen, in kelvin: up to half its load, and in all.
const OWN_HEAT: (f64, f64) = (10.0, 50.0);

pub struct Steady {
    pub from: f64,
    pub to: f64,
    /// Whether enough of the loading lies within it to find the straight part.
    pub loaded_within: bool,
    temperature: f64,
}

/// What the temperature did on one side of the moment at which the load was reached.
#[derive(Clone, Copy, Default)]
struct Side {
    measured: Extent,
    set: Extent,
}

impl Side {
    fn was_heated(self) -> bool {
        self.set.range() > STEADY || self.measured.range() > OWN_HEAT.1
    }
}

impl Steady {
    /// None if the specimen was neither heated nor cooled.
    pub fn find(
        subject: &Subject,
        survey: &Survey,
        spans: &Spans,
        (load, largest): (&Signal, f64),
    ) -> store::Result<Option<Self>> {
        let changed = survey.extent("temperature").range() > OWN_HEAT.0;
        let Some(sensor) = subject.signals.get("temperature").filter(|_| changed) else {
            return Ok(None);
        };
        let set = subject.signals.get("temperature_set");
        let (mut reached, mut sides) = (None::<(f64, f64)>, [Side::default(); 2]);
        let (mut early, mut half) = (Extent::default(), false);
        subject.scan(spans, |row| {
            let Some((load, now)) = load.value(row).zip(sensor.value(row)) else { return Ok(()) };
            reached = reached.or((load >= 0.95 * largest).then_some((row.time, now)));
            half |= load > 0.5 * largest;
            if !half {
                early.push(now);
            }
            let side = &mut sides[usize::from(reached.is_some())];
            side.measured.push(now);
            set.and_then(|set| set.value(row)).into_iter().for_each(|set| side.set.push(set));
            Ok(())
        })?;
        let before = sides[0].was_heated() || early.range() > OWN_HEAT.0;
        let after = sides[1].was_heated();
        let Some((moment, temperature)) = reached.filter(|_| before || after) else {
            return Ok(None);
        };
        let (mut from, mut to, mut least) = (0.0, f64::INFINITY, f64::INFINITY);
        subject.scan(spans, |row| {
            let off = sensor.value(row).is_some_and(|now| (now - temperature).abs() > STEADY);
            if row.time > moment {
                to = if off && after { to.min(row.time) } else { to };
            } else if off && before {
                (from, least) = (row.time, f64::INFINITY);
            } else {
                least = load.value(row).map_or(least, |load| least.min(load));
            }
            Ok(())
        })?;
        let cut = from > 0.0 || to.is_finite();
        Ok(cut.then_some(Self { from, to, loaded_within: least < 0.6 * largest, temperature }))
    }

    pub fn method(&self) -> String {
        format!(
            "Only the part within {} of {} is evaluated, since thermal expansion would pass for \
             strain. ",
            TemperatureChange.show(STEADY),
            Temperature.show(self.temperature.round())
        )
    }
}
