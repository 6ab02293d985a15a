//! Plots, documents and exports.

mod compose;
mod diagram;
mod document;
pub mod export;
mod fatigue;
mod figures;
mod fonts;
mod html;
mod pages;
mod pdf;
mod plot;
mod record;
mod rehearsal;
mod scale;
mod svg;
mod text;

use std::{
    io::{self, Write},
    path::Path,
};

pub use compose::results_text;
pub use diagram::Diagram;
pub use fatigue::sn as sn_diagram;
pub use plot::{Curves, channels as channel_diagram};
pub use rehearsal::{Curve, strength as strength_diagrams};

use crate::{
    analysis::{self, Geometry, Selection, Subject, System},
    input::Refusal,
    store::{self, Reader},
    strength::Assessment,
};

#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Paper {
    Html,
    Pdf,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Picture {
    Svg,
    Png,
}

/// The format that a file's ending names.
pub fn by_ending<T: Copy>(path: &Path, formats: &[(&str, T)]) -> Result<T, Refusal> {
    let ending = path.extension().unwrap_or_default();
    let named = formats.iter().find(|format| ending.eq_ignore_ascii_case(format.0));
    named.map(|format| format.1).ok_or_else(|| {
        let endings: Vec<String> = formats.iter().map(|format| format!(".{}", format.0)).collect();
        let message = format!("the ending of {} names no format for this", path.display());
        Refusal::new(message, format!("end it in one of: {}", endings.join(", ")))
    })
}

impl Picture {
    pub fn of(path: &Path) -> Result<Self, Refusal> {
        by_ending(path, &[("svg", Self::Svg), ("png", Self::Png)])
    }

    /// The diagrams one below the other.
    pub fn draw(self, diagrams: &[Diagram], system: System) -> io::Result<Vec<u8>> {
        let svg = svg::stack(diagrams, system)?;
        if self == Self::Png { fonts::png(&svg) } else { Ok(svg.into_bytes()) }
    }

    /// What `check --plot` draws: the curves against time, then the strength diagrams.
    pub fn rehearsal(
        self,
        title: &str,
        curves: &[Curve],
        strength: &Assessment,
    ) -> io::Result<Vec<u8>> {
        let diagrams = [vec![rehearsal::curves(title, curves)], strength_diagrams(strength)];
        self.draw(&diagrams.concat(), System::Si)
    }
}

/// A run's report, ready to be written.
pub struct Report(document::Document);

impl Report {
    pub fn new(subject: &Subject, selection: &Selection, system: System) -> store::Result<Self> {
        let results = analysis::evaluate(subject, selection)?;
        compose::document(subject, &results, selection, system).map(Self)
    }

    pub fn write(&self, paper: Paper, out: &mut dyn Write) -> io::Result<()> {
        match paper {
            Paper::Html => html::write(&self.0, out),
            Paper::Pdf => pdf::write(&self.0, out),
        }
    }
}

/// A run's particulars and results as plain text. It reads every sample, and so takes a while.
pub fn summary(data: &Path, run: i64) -> store::Result<String> {
    let subject = Subject::open(Reader::open(data)?, &run.to_string(), Geometry::default())?;
    Ok(compose::summary(&subject, &analysis::evaluate(&subject, &Selection::default())?))
}
