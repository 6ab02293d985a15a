//! The worked values of docs/strength.md, and what must hold for any geometry.

mod body;
mod connection;
mod fixtures;

use serde::Deserialize;
use serde_json::Value;

use super::{Assessment, Fixture, Loads, Specimen, assess};
use crate::{
    input::{At, Problem, Source},
    programme::{Bundle, Programme},
    rig::Rig,
};

const PIPE: &str = r#"
[specimen]
id = "DP-1"
outer_diameter = "127 mm"
wall = "9.19 mm"
length = "2 m"
yield_strength = "931 MPa"
"#;

/// The part of a programme that this module reads.
#[derive(Deserialize)]
struct Setup {
    specimen: At<Specimen>,
    #[serde(default)]
    fixture: Vec<At<Fixture>>,
}

impl Setup {
    fn parse(text: &str) -> Result<Self, Problem> {
        let setup: Self = Source::new("test", text).parse()?;
        Specimen::check(&setup.specimen)?;
        setup.fixture.iter().try_for_each(Fixture::check)?;
        Ok(setup)
    }

    fn new(text: &str) -> Self {
        Self::parse(text).unwrap()
    }

    fn assess(&self, loads: &Loads) -> Assessment {
        let fixtures: Vec<_> = self.fixture.iter().map(|fixture| &fixture.value).collect();
        assess(&self.specimen, &fixtures, loads)
    }

    fn under(&self, force: f64, torque: f64) -> Assessment {
        self.assess(&ramp(force, torque))
    }
}

fn commanded(path: &[(f64, f64)]) -> Loads {
    let (path, estimated) = (path.to_vec(), path.to_vec());
    Loads { path, estimated, temperature_rise: None, buckling_factor: 1.0 }
}

fn ramp(force: f64, torque: f64) -> Loads {
    commanded(&[(0.0, 0.0), (force, torque)])
}

/// Assesses these tables and steps as `check` does, on the RP 5.
fn programme(tables: &str, steps: &str) -> Assessment {
    let text = format!("mount = \"support-ring\"\nstep = [{steps}]\n{tables}");
    let bundle = Bundle { programme: Source::new("test", text), ..Bundle::default() };
    Programme::build(bundle, &Rig::rp5().unwrap()).unwrap().strength
}

/// Steps that lock the stroke under 200 kN at 20 °C, heat by 300 K and cool again.
const LOCKED: &str = r#"
{ kind = "ramp", force = "200 kN", temperature = "20 °C", time = "1 min" },
{ kind = "ramp", stroke = "locked", temperature = "320 °C", time = "1 h" },
{ kind = "ramp", temperature = "20 °C", time = "1 h" }"#;

fn json(assessment: &Assessment) -> Value {
    serde_json::to_value(assessment).unwrap()
}

/// The worked values are good to 0.2 %.
#[track_caller]
fn close(found: impl serde::Serialize, wanted: f64) {
    let found = serde_json::to_value(found).unwrap().as_f64().unwrap();
    assert!((found - wanted).abs() <= 0.002 * wanted.abs(), "{found} is not {wanted}");
}

#[track_caller]
fn warns(assessment: &Assessment, words: &str) {
    let warnings = assessment.warnings();
    assert!(warnings.iter().any(|warning| warning.contains(words)), "{warnings:?}");
}

/// Sets the `key = value` of `change` in the last place where the key stands, or else adds it.
fn with(text: &str, change: &str) -> String {
    let key = format!("{} =", change.split(" =").next().unwrap());
    let mut lines: Vec<&str> = text.lines().collect();
    match lines.iter().rposition(|line| line.starts_with(&key)) {
        Some(at) => lines[at] = change,
        None => lines.push(change),
    }
    lines.join("\n")
}

fn without(text: &str, key: &str) -> String {
    text.lines().filter(|line| !line.starts_with(key)).collect::<Vec<_>>().join("\n")
}

/// The line that a refusal points at.
#[track_caller]
fn refused_line(text: &str) -> &str {
    let start = Setup::parse(text).err().expect(text).span.unwrap().start;
    text.lines().nth(text[..start].matches('\n').count()).unwrap()
}

#[track_caller]
fn refuses_each(text: &str, changes: &[&str]) {
    for change in changes {
        assert_eq!(refused_line(&with(text, change)), *change);
    }
}

#[test]
fn the_shipped_examples_are_sound_under_their_own_loads() {
    for (text, force) in [
        (include_str!("../../../config/proof-load.toml"), 1.8e6),
        (include_str!("../../../config/rope-anchor.toml"), 600e3),
    ] {
        let assessment = Setup::new(text).under(force, 0.0);
        assert_eq!(assessment.warnings(), [""; 0]);
        assert_eq!(assessment.overloaded(), None);
    }
}
