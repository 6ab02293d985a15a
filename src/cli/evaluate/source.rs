//! Opens what the user names: a run or a file.

use super::output::show_progress;
use crate::{
    analysis::{Geometry, Subject},
    cli::{Common, Failure},
    store::Reader,
    units::Stiffness,
};

#[derive(clap::Args, Clone, Debug, Default)]
pub struct Reading {
    /// The frame's stiffness, such as "10 MN/mm", for strain that is taken from the stroke
    #[arg(long, value_name = "STIFFNESS")]
    frame_stiffness: Option<Stiffness>,
}

impl Reading {
    pub fn open(&self, name: &str, common: &Common) -> Result<Subject, Failure> {
        let given = Geometry {
            frame_stiffness: self.frame_stiffness.map(f64::from),
            ..Geometry::default()
        };
        let mut subject = Subject::open(Reader::open(&common.data())?, name, given)?;
        show_progress(&mut subject);
        Ok(subject)
    }
}
