//! The rig's three kinds of test as a form, which becomes an ordinary programme file.

use std::ops::Range;

use indexmap::IndexMap;
use serde::Deserialize;
use utoipa::ToSchema;

use super::slug;
use crate::{
    input::{Refusal, Source},
    programme::{Bundle, Programme},
    rig::Rig,
    server::fault::{Answer, Fault},
};

#[derive(Clone, Copy, PartialEq, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum TestKind {
    /// Reach a force, and hold it.
    Hold,
    /// Reach a force, then pulsate.
    Pulsate,
    /// Cycle the temperature at a fixed length.
    Thermal,
}

/// Quantities carry their units, as in a programme file. What the kind has no use for is ignored.
#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Form {
    kind: TestKind,
    name: Option<String>,
    mount: Option<String>,
    /// Keys of a programme's `[specimen]`; `id` is needed.
    specimen: IndexMap<String, String>,
    /// The force to hold, the lower one of a pulsation, or the one at which the length is locked.
    force: Option<String>,
    /// In which the force is reached.
    ramp_time: Option<String>,
    torque: Option<String>,
    /// The steady temperature, or the lower one of a temperature cycle.
    temperature: Option<String>,
    /// In which that is reached, before any load.
    heat_time: Option<String>,
    hold_time: Option<String>,
    force_max: Option<String>,
    frequency: Option<String>,
    cycles: Option<u64>,
    temperature_max: Option<String>,
    rise: Option<String>,
    dwell_high: Option<String>,
    fall: Option<String>,
    dwell_low: Option<String>,
    /// The rig goes safe if the stroke passes this, either way.
    stroke_limit: Option<String>,
    /// Keeps whole waveforms only of cycles 1, 2, 5, 10 and so on, and around events.
    #[serde(default)]
    thin: bool,
}

/// The file, and where each of the form's fields stands in it.
#[derive(Default)]
struct Draft {
    text: String,
    fields: Vec<(String, Range<usize>)>,
    missing: Option<&'static str>,
}

fn quoted(text: &str) -> String {
    toml::Value::from(text.trim().replace(char::is_control, " ")).to_string()
}

fn given(value: &Option<String>) -> Option<&str> {
    value.as_deref().map(str::trim).filter(|value| !value.is_empty())
}

impl Draft {
    fn put(&mut self, text: &str) -> &mut Self {
        self.text += text;
        self
    }

    fn mark(&mut self, field: &str, text: &str) -> &mut Self {
        self.fields.push((field.into(), self.text.len()..self.text.len() + text.len()));
        self.put(text)
    }

    fn need(&mut self, key: &str, field: &'static str, value: &Option<String>) -> &mut Self {
        self.missing = self.missing.or(given(value).is_none().then_some(field));
        self.offer(key, field, value)
    }

    fn offer(&mut self, key: &str, field: &str, value: &Option<String>) -> &mut Self {
        match given(value) {
            Some(value) => self.mark(field, &format!("{key} = {}\n", quoted(value))),
            None => self,
        }
    }

    fn step(&mut self, kind: &str) -> &mut Self {
        self.put(&format!("\n[[step]]\nkind = \"{kind}\"\n"))
    }

    /// A cycled axis. Its lower end has the axis's name in the form.
    fn swing(&mut self, axis: &str, min: &Option<String>, max: (&'static str, &Option<String>)) {
        self.missing = self.missing.or(given(max.1).is_none().then_some(max.0));
        let [low, high] = [min, max.1].map(|end| quoted(given(end).unwrap_or_default()));
        self.put(&format!("{axis} = {{ min = ")).mark(axis, &low);
        self.put(", max = ").mark(max.0, &high).put(" }\n");
    }

    fn cycles(&mut self, cycles: Option<u64>) {
        self.missing = self.missing.or(cycles.is_none().then_some("cycles"));
        self.mark("cycles", &format!("cycles = {}\n", cycles.unwrap_or_default()));
    }
}

impl Form {
    fn title(&self) -> String {
        let own = |value| given(value).unwrap_or_default();
        match (given(&self.name), self.kind) {
            (Some(name), _) => name.into(),
            (_, TestKind::Hold) => {
                format!("Hold {} for {}", own(&self.force), own(&self.hold_time))
            }
            (_, TestKind::Pulsate) => {
                format!("Pulsate from {} to {}", own(&self.force), own(&self.force_max))
            }
            (_, TestKind::Thermal) => {
                let (low, high) = (own(&self.temperature), own(&self.temperature_max));
                format!("Cycle from {low} to {high} at a fixed length")
            }
        }
    }

    fn head(&self, draft: &mut Draft) {
        draft.put("# Made with the form on piperig's page. It may be edited like any programme.\n");
        draft.offer("name", "name", &Some(self.title())).offer("mount", "mount", &self.mount);
        draft.put("\n[specimen]\n").need("id", "specimen.id", &self.specimen.get("id").cloned());
        for (key, value) in self.specimen.iter().filter(|entry| entry.0 != "id") {
            let bare = key.chars().all(|letter| letter.is_ascii_lowercase() || letter == '_');
            let written = if bare { key.clone() } else { quoted(key) };
            draft.offer(&written, &format!("specimen.{key}"), &Some(value.clone()));
        }
        if let Some(limit) = given(&self.stroke_limit).map(|limit| limit.trim_start_matches('-')) {
            let (min, max) = (quoted(&format!("-{limit}")), quoted(limit));
            // The default margin is a share of the sensor's range, and may dwarf a small limit.
            let line = format!("stroke = {{ min = {min}, max = {max}, margin = \"0.1 mm\" }}\n");
            draft.put("\n[limits]\n").mark("stroke_limit", &line);
        }
        if self.thin && self.kind == TestKind::Pulsate {
            draft.put("\n[storage]\nkeep = \"1-2-5\"\n");
        }
    }

    fn steps(&self, draft: &mut Draft) {
        if given(&self.temperature).is_some() || self.kind == TestKind::Thermal {
            draft.step("ramp").need("temperature", "temperature", &self.temperature);
            draft.need("time", "heat_time", &self.heat_time);
        }
        draft.step("ramp").need("force", "force", &self.force);
        draft.offer("torque", "torque", &self.torque).need("time", "ramp_time", &self.ramp_time);
        match self.kind {
            TestKind::Hold => {
                draft.step("hold").need("time", "hold_time", &self.hold_time);
            }
            TestKind::Pulsate => {
                draft.step("cycle").swing("force", &self.force, ("force_max", &self.force_max));
                draft.need("frequency", "frequency", &self.frequency);
                draft.put("peak_control = true\n").cycles(self.cycles);
            }
            TestKind::Thermal => {
                draft.step("cycle").put("stroke = \"locked\"\nwave = \"trapezoid\"\n");
                let high = ("temperature_max", &self.temperature_max);
                draft.swing("temperature", &self.temperature, high);
                draft.need("rise", "rise", &self.rise).need(
                    "dwell_high",
                    "dwell_high",
                    &self.dwell_high,
                );
                draft.need("fall", "fall", &self.fall).need(
                    "dwell_low",
                    "dwell_low",
                    &self.dwell_low,
                );
                draft.cycles(self.cycles);
            }
        }
    }

    /// A refusal names the field, since whoever fills in a form has never seen the file.
    pub fn build(&self, rig: &Rig) -> Answer<Programme> {
        let mut draft = Draft::default();
        self.head(&mut draft);
        self.steps(&mut draft);
        let Draft { text, fields, missing } = draft;
        if let Some(field) = missing {
            let refusal = Refusal::new(format!("`{field}` is missing"), "fill it in");
            return Err(Fault { field: Some(field.into()), ..refusal.into() });
        }
        let programme = Source::new(format!("{}.toml", slug(&self.title())), text);
        Programme::examine(&Bundle { programme, ..Bundle::default() }, rig).map_err(|problem| {
            let start = problem.span.map(|span| span.start).unwrap_or_default();
            let field = fields.into_iter().find(|(_, span)| span.contains(&start));
            Fault {
                field: field.map(|f| f.0),
                ..Refusal::new(problem.message, problem.help).into()
            }
        })
    }
}
