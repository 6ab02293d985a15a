//! A programme's `[specimen.connection]`, and what the programme does to it.

use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::{Map, Value};

use super::{
    Ring, Specimen,
    assessment::Extremes,
    check_size,
    figure::{Figure, figure, object},
    material::Material,
    number, size,
    thread::{Stress, Thread},
};
use crate::{
    input::{At, Problem},
    units::{Angle, Dimension, Force, Length, PerLength, Pressure},
};

const TOOTH_CONSTANT: f64 = 0.003_048;
/// Each thread is a number in the output, so their count needs a bound.
const MOST_THREADS: f64 = 200_000.0;
const INTERVALS: u32 = 20;

/// A threaded connection with an outer shoulder.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Connection {
    box_outer_diameter: At<Length>,
    /// The mean over a tapered thread.
    pitch_diameter: At<Length>,
    bore: At<Length>,
    /// The engaged length.
    thread_length: At<Length>,
    /// From the last engaged thread to the shoulder.
    shoulder_length: At<Length>,
    pitch: At<Length>,
    /// Of the loaded flank, from the radial plane: 30 deg for a 60 deg V thread.
    flank_angle: At<Angle>,
    /// The force on the shoulder after make-up.
    preload: At<Force>,
    /// The compliance of the teeth; 0.003048 /mm by default.
    tooth_constant: Option<At<PerLength>>,
    /// Where it is not the pipe's, as with a steel joint on aluminium pipe.
    material: Option<At<String>>,
    /// Where it is not the pipe's.
    yield_strength: Option<At<Pressure>>,
}

impl Connection {
    pub(super) fn check(&self) -> Result<(), Problem> {
        let outer = size(&self.box_outer_diameter, "box_outer_diameter")?;
        let middle = size(&self.pitch_diameter, "pitch_diameter")?;
        let length = size(&self.thread_length, "thread_length")?;
        let pitch = size(&self.pitch, "pitch")?;
        check_size(&self.tooth_constant, "tooth_constant")?;
        check_size(&self.yield_strength, "yield_strength")?;
        for (key, entry) in [
            ("bore", self.bore.with(self.bore.0)),
            ("shoulder_length", self.shoulder_length.with(self.shoulder_length.0)),
            ("preload", self.preload.with(self.preload.0)),
        ] {
            if entry.value != 0.0 {
                size(&entry, key)?;
            }
        }
        let order = "`bore` must be less than `pitch_diameter`, and that less than \
                     `box_outer_diameter`";
        if middle >= outer {
            let message = format!("this leaves no wall in a box of {}", Length(outer));
            return Err(self.pitch_diameter.problem(format!("`pitch_diameter`: {message}"), order));
        }
        if self.bore.0 >= middle {
            let message = format!("`bore` leaves no wall in a pin of {}", Length(middle));
            return Err(self.bore.problem(message, order));
        }
        if pitch > length {
            let message = format!("not one turn fits into the thread's {}", Length(length));
            return Err(self.pitch.problem(message, "check `pitch` and `thread_length`"));
        }
        if length / pitch > MOST_THREADS {
            let message = format!("this makes more than {MOST_THREADS} threads");
            return Err(self.thread_length.problem(message, "check `pitch` and `thread_length`"));
        }
        if !(0.0..90.0).contains(&self.flank_angle.0) {
            let message = "`flank_angle` must be from 0 to below 90 deg";
            return Err(self.flank_angle.problem(message, "a 60 deg V thread has 30 deg"));
        }
        self.material.as_ref().map_or(Ok(()), |name| Material::named(name).map(drop))
    }

    pub(super) fn thread(&self) -> Thread {
        Thread {
            pin: Ring { outer: self.pitch_diameter.0, bore: self.bore.0 },
            box_: Ring { outer: self.box_outer_diameter.0, bore: self.pitch_diameter.0 },
            length: self.thread_length.0,
            shoulder_length: self.shoulder_length.0,
            pitch: self.pitch.0,
            flank: self.flank_angle.0.to_radians().tan(),
            tooth_constant: number(&self.tooth_constant).unwrap_or(TOOTH_CONSTANT),
            preload: self.preload.0,
        }
    }
}

/// One place along the thread.
#[derive(Clone, Copy, Debug)]
struct Station {
    position: f64,
    line_load: f64,
    pin: Stress,
    box_: Stress,
    /// How far the box moves away from the pin.
    opening: f64,
}

/// A connection under the programme's largest tension, or its compression if it has no tension.
#[derive(Clone, Debug)]
pub struct Joint {
    pub thread: Thread,
    pub thread_loads: Vec<f64>,
    force: f64,
    stations: Vec<Station>,
    yield_strength: Option<f64>,
}

impl Joint {
    pub fn new(connection: &Connection, specimen: &Specimen, extremes: Extremes) -> Self {
        let thread = connection.thread();
        let force = if extremes.tension > 0.0 { extremes.tension } else { extremes.compression };
        let own = connection.material.as_ref().and_then(|name| Material::named(name).ok());
        let modulus = own.and_then(|material| material.modulus).unwrap_or(specimen.modulus());
        let poisson = own.map_or(specimen.poisson(), |material| material.poisson);
        let station = |n: u32| {
            let position = thread.length * (f64::from(n) / f64::from(INTERVALS));
            let (pin, box_) = thread.stresses(force, position);
            let apart = box_.widening(poisson) - pin.widening(poisson);
            let opening = thread.pin.outer / 2.0 * apart / modulus;
            Station { position, line_load: thread.line_load(force, position), pin, box_, opening }
        };
        let of_pipe = specimen.yield_strength().filter(|_| own.is_none());
        Self {
            thread,
            thread_loads: thread.loads(force),
            force,
            stations: (0..=INTERVALS).map(station).collect(),
            yield_strength: number(&connection.yield_strength).or(of_pipe),
        }
    }

    /// The value of the greatest size along the thread, with its sign.
    fn peak(&self, value: impl Fn(&Station) -> f64) -> Option<f64> {
        self.stations.iter().map(value).max_by(|a, b| a.abs().total_cmp(&b.abs()))
    }

    pub fn figures(&self) -> Vec<Figure> {
        use Dimension::{Force, Length, Pressure};
        let thread = &self.thread;
        let most_loaded = self.thread_loads.iter().copied().reduce(f64::max);
        let stress =
            |key, label, value: fn(&Station) -> f64| figure(key, label, Pressure, self.peak(value));
        vec![
            figure("force", "Worked out at", Force, self.force),
            figure(
                "shoulder_force",
                "Shoulder force left",
                Force,
                thread.shoulder_force(self.force),
            ),
            figure("opens_at", "Shoulder opens at", Force, thread.opens_at()),
            figure("flanks_lift_at", "Flanks lift at", Force, thread.lifts_at()),
            figure("largest_thread_load", "Largest load on one thread", Force, most_loaded),
            stress("pin_axial", "Pin, peak axial stress", |s| s.pin.axial),
            stress("pin_hoop", "Pin, peak hoop stress", |s| s.pin.hoop),
            stress("pin_equivalent", "Pin, peak equivalent stress", |s| s.pin.equivalent()),
            stress("box_axial", "Box, peak axial stress", |s| s.box_.axial),
            stress("box_hoop", "Box, peak hoop stress", |s| s.box_.hoop),
            stress("box_equivalent", "Box, peak equivalent stress", |s| s.box_.equivalent()),
            stress("radial", "Peak radial stress", |s| s.pin.radial),
            figure("radial_opening", "Peak radial opening", Length, self.peak(|s| s.opening)),
        ]
    }

    pub fn json(&self) -> Map<String, Value> {
        use Dimension::{Length, Pressure, Stiffness};
        let station = |station: &Station| {
            let values = [
                ("position", Length, station.position),
                ("line_load", Stiffness, station.line_load),
                ("pin_axial", Pressure, station.pin.axial),
                ("pin_hoop", Pressure, station.pin.hoop),
                ("box_axial", Pressure, station.box_.axial),
                ("box_hoop", Pressure, station.box_.hoop),
                ("radial", Pressure, station.pin.radial),
                ("radial_opening", Length, station.opening),
            ];
            object(&values.map(|(key, unit, value)| figure(key, key, unit, value)))
        };
        let mut json = object(&self.figures());
        json.insert("thread_loads_kN".into(), self.thread_loads.iter().map(|f| f / 1e3).collect());
        json.insert("profile".into(), self.stations.iter().map(station).collect());
        json
    }

    pub fn warnings(&self, extremes: Extremes) -> Vec<String> {
        let mut warnings = Vec::new();
        let (opens, lifts) = (self.thread.opens_at(), self.thread.lifts_at());
        if extremes.tension > opens {
            warnings.push(format!(
                "the connection's shoulder opens at {} and the programme pulls {}: it will no \
                 longer seal; raise the preload or lower the force unless that is the aim",
                Force(opens),
                Force(extremes.tension)
            ));
        }
        if extremes.compression < lifts {
            warnings.push(format!(
                "the thread's flanks lift beyond {} of compression and the programme reaches {}: \
                 the model of the connection does not hold there, so do not rely on its figures",
                Force(-lifts),
                Force(-extremes.compression)
            ));
        }
        let pin = ("pin", self.peak(|station| station.pin.equivalent()));
        let box_ = ("box", self.peak(|station| station.box_.equivalent()));
        for (part, stress) in [pin, box_] {
            if let Some((stress, strength)) = stress.zip(self.yield_strength).filter(|(s, y)| s > y)
            {
                warnings.push(format!(
                    "the connection's {part} will yield: {} against a yield strength of {}; \
                     lower the preload or the force unless that is the aim",
                    Pressure(stress),
                    Pressure(strength)
                ));
            }
        }
        warnings
    }
}
