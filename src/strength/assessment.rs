//! A programme's loads held against specimen, connection and fixtures.

use serde::{Serialize, Serializer};
use serde_json::{Map, Value, json};

use super::{
    Fixture, Group, Specimen,
    body::Body,
    connection::Joint,
    figure::{Figure, figure, object, rows},
    fixture::Rating,
};
use crate::{
    input::Problem,
    units::{Dimension, Force, Torque},
};

/// A load that equals a capacity is allowed, whatever the rounding.
const FULL: f64 = 1.0 + 1e-9;

/// What a programme asks of the load path.
#[derive(Clone, Debug)]
pub struct Loads {
    /// The commanded force and torque, in their order.
    pub path: Vec<(f64, f64)>,
    /// The same path, with an estimate of the force where the stroke is commanded or locked.
    pub estimated: Vec<(f64, f64)>,
    /// The largest change of temperature while the stroke is locked; negative for cooling.
    pub temperature_rise: Option<f64>,
    /// K in Euler's buckling load.
    pub buckling_factor: f64,
}

/// How far a path reaches.
#[derive(Clone, Copy, Debug, Default)]
pub struct Extremes {
    pub tension: f64,
    /// Zero or negative.
    pub compression: f64,
    pub torque: f64,
}

impl Extremes {
    fn of(path: &[(f64, f64)]) -> Self {
        path.iter().fold(Self::default(), |most, &(force, torque)| Self {
            tension: most.tension.max(force),
            compression: most.compression.min(force),
            torque: most.torque.max(torque.abs()),
        })
    }

    fn force(self) -> f64 {
        self.tension.max(-self.compression)
    }
}

/// A fixture under the programme's largest loads.
#[derive(Clone, Debug)]
struct Part {
    name: String,
    rating: Rating,
    only_pulls: bool,
}

impl Part {
    /// The shares of its capacity in force and in torque that are used.
    fn shares(&self, loads: Extremes) -> (f64, f64) {
        let capacity = self.rating.capacity;
        let share = |load: f64, capacity: Option<f64>| capacity.map_or(0.0, |most| load / most);
        (share(loads.force(), capacity.force), share(loads.torque, capacity.torque))
    }

    fn figures(&self, loads: Extremes) -> Vec<Figure> {
        let (capacity, (of_force, of_torque)) = (self.rating.capacity, self.shares(loads));
        let own = [
            figure("capacity", "Capacity", Dimension::Force, capacity.force),
            figure("capacity", "Capacity in torque", Dimension::Torque, capacity.torque),
            figure("utilisation", "Utilisation", Dimension::Ratio, of_force.max(of_torque)),
        ];
        own.into_iter().chain(self.rating.figures.clone()).filter(|f| f.value.is_some()).collect()
    }
}

/// Everything that is known of the load path before the load goes on.
#[derive(Clone, Debug)]
pub struct Assessment {
    body: Body,
    joint: Option<Joint>,
    parts: Vec<Part>,
    path: Vec<(f64, f64)>,
    commanded: Extremes,
    expected: Extremes,
    /// The expected force, or the breaking force where a stroke pulls the specimen past yield.
    possible_force: f64,
    doubts: Vec<String>,
}

/// Works out a checked specimen and checked fixtures under these loads.
pub fn assess(specimen: &Specimen, fixtures: &[&Fixture], loads: &Loads) -> Assessment {
    let commanded = Extremes::of(&loads.path);
    let expected = Extremes::of(&loads.estimated);
    let drawn_out = specimen
        .yield_force()
        .is_some_and(|force| commanded.tension < force && expected.tension >= force);
    let breaking = specimen.area().zip(specimen.tensile_strength()).filter(|_| drawn_out);
    let part = |fixture: &&Fixture| Part {
        name: fixture.name.clone(),
        rating: fixture.rating(expected.force()),
        only_pulls: fixture.only_pulls(),
    };
    let mut doubts = Vec::new();
    if loads.temperature_rise.is_some() && specimen.known_expansion().is_none() {
        doubts.push("the force of restrained heating is unknown; give the specimen's `expansion`");
    }
    if specimen.is_composite() && expected.torque > 0.0 {
        doubts.push(
            "the equivalent stress holds for metals, and a composite may fail in torsion far \
             below it; check the torque against the maker's rating",
        );
    }
    Assessment {
        body: Body::new(specimen, loads),
        joint: specimen.connection.as_ref().map(|c| Joint::new(c, specimen, expected)),
        parts: fixtures.iter().map(part).collect(),
        path: loads.estimated.clone(),
        commanded,
        expected,
        possible_force: breaking.map_or(0.0, |(area, stress)| area * stress).max(expected.force()),
        doubts: doubts.into_iter().map(String::from).collect(),
    }
}

impl Assessment {
    pub fn warnings(&self) -> Vec<String> {
        let mut warnings = self.body.warnings(self.expected);
        warnings.extend(self.joint.iter().flat_map(|joint| joint.warnings(self.expected)));
        for part in &self.parts {
            let name = &part.name;
            let uncommanded =
                |most: &f64| (self.commanded.force()..self.possible_force).contains(&(most * FULL));
            if let Some(most) = part.rating.capacity.force.filter(uncommanded) {
                warnings.push(format!(
                    "under stroke control the force may reach {}, more than \"{name}\" can carry: \
                     the run would trip at {}; fit a stronger part",
                    Force(self.possible_force),
                    Force(most)
                ));
            }
            if part.only_pulls && self.expected.compression < 0.0 {
                warnings.push(format!(
                    "\"{name}\" can only pull and goes slack in compression; keep the force \
                     above zero"
                ));
            }
        }
        warnings.extend(self.doubts.iter().cloned());
        warnings
    }

    /// The fixture that the commanded loads overload most, by its index.
    pub fn overloaded(&self) -> Option<(usize, Problem)> {
        let used = |part: &Part| {
            let (of_force, of_torque) = part.shares(self.commanded);
            of_force.max(of_torque)
        };
        let over = self.parts.iter().enumerate().filter(|(_, part)| used(part) > FULL);
        let (index, part) = over.max_by(|a, b| used(a.1).total_cmp(&used(b.1)))?;
        let capacity = part.rating.capacity;
        let (load, most) = if part.shares(self.commanded).0 > FULL {
            (Force(self.commanded.force()).to_string(), Force(capacity.force?).to_string())
        } else {
            (Torque(self.commanded.torque).to_string(), Torque(capacity.torque?).to_string())
        };
        let message = format!(
            "{load} overloads the fixture \"{}\", whose capacity is {most} (governed by {})",
            part.name,
            capacity.governed_by.replace('-', " ")
        );
        Some((index, Problem::new(message, format!("stay within {most}, or fit a stronger part"))))
    }

    /// What a growing force reaches first, in the direction that the programme loads most.
    fn weakest_link(&self) -> Option<(String, f64)> {
        let mut links = vec![("the pipe body yields".to_owned(), self.body.yield_force?)];
        if -self.expected.compression > self.expected.tension {
            links.extend(self.body.buckling_force.map(|f| ("the pipe buckles".to_owned(), f)));
        } else if let Some(joint) = &self.joint {
            links.push(("the shoulder opens".to_owned(), joint.thread.opens_at()));
        }
        links.extend(self.parts.iter().filter_map(|part| {
            Some((format!("\"{}\" is at its capacity", part.name), part.rating.capacity.force?))
        }));
        links.into_iter().min_by(|a, b| a.1.total_cmp(&b.1))
    }

    /// The results as text. A group of which nothing is known is left out.
    pub fn rows(&self) -> Vec<Group> {
        self.rows_in(&Dimension::show)
    }

    /// The same in other units.
    pub fn rows_in(&self, show: &dyn Fn(Dimension, f64) -> String) -> Vec<Group> {
        let rows = |figures: &[Figure]| rows(figures, show);
        let group = |title: &str, rows| Group { title: title.to_owned(), rows };
        let mut groups = vec![group("Pipe body", rows(&self.body.figures()))];
        groups.extend(self.joint.iter().map(|joint| group("Connection", rows(&joint.figures()))));
        for part in &self.parts {
            let mut rows = rows(&part.figures(self.expected));
            let mode = part.rating.capacity.governed_by.replace('-', " ");
            rows.insert(rows.len().min(1), ("Governed by".to_owned(), mode));
            groups.push(group(&format!("Fixture: {}", part.name), rows));
        }
        if let Some((link, force)) = self.weakest_link() {
            groups.push(group(
                "Weakest link",
                vec![(format!("At {}", show(Dimension::Force, force)), link)],
            ));
        }
        groups.retain(|group| !group.rows.is_empty());
        groups
    }

    /// Force and torque all round the closed curve on which the pipe body yields.
    pub fn envelope(&self) -> Option<Vec<(f64, f64)>> {
        self.body.envelope()
    }

    /// Force and torque along the programme, to draw inside the envelope.
    pub fn path(&self) -> &[(f64, f64)] {
        &self.path
    }

    /// The force on each thread from the pin's nose on; empty without a connection.
    pub fn thread_loads(&self) -> &[f64] {
        self.joint.as_ref().map_or(&[], |joint| &joint.thread_loads)
    }
}

impl Serialize for Assessment {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let fixture = |part: &Part| {
            let mut json = Map::from_iter([
                ("name".to_owned(), Value::from(part.name.as_str())),
                ("governed_by".to_owned(), part.rating.capacity.governed_by.into()),
            ]);
            json.extend(object(&part.figures(self.expected)));
            json
        };
        let mut specimen = object(&self.body.figures());
        let weakest =
            self.weakest_link().map(|(what, f)| json!({ "what": what, "at_kN": f / 1e3 }));
        specimen.insert("weakest_link".to_owned(), weakest.into());
        json!({
            "specimen": specimen,
            "connection": self.joint.as_ref().map(Joint::json),
            "fixtures": self.parts.iter().map(fixture).collect::<Vec<_>>(),
        })
        .serialize(serializer)
    }
}
