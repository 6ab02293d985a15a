//! What a user can say about a file where it does not speak for itself.

use super::{cell::Mark, columns::Role, heading::Unit};
use crate::{
    input::{Refusal, suggest},
    units::{Area, Length},
};

#[derive(clap::Args, Clone, Debug, Default)]
#[command(next_help_heading = "Reading a file (COLUMN is a name, a number from 1, or `none`)")]
pub struct Choices {
    /// The column with the time
    #[arg(long, value_name = "COLUMN")]
    pub time: Option<String>,
    /// The column with the force, or with the stress if there is no force
    #[arg(long, value_name = "COLUMN")]
    pub force: Option<String>,
    /// The column with the stress
    #[arg(long, value_name = "COLUMN")]
    pub stress: Option<String>,
    /// The column with the travel of piston or crosshead
    #[arg(long, value_name = "COLUMN")]
    pub stroke: Option<String>,
    /// The column with the strain, or with an extensometer's extension
    #[arg(long, value_name = "COLUMN")]
    pub strain: Option<String>,
    /// The column with the torque
    #[arg(long, value_name = "COLUMN")]
    pub torque: Option<String>,
    /// The column with the angle of twist
    #[arg(long, value_name = "COLUMN")]
    pub twist: Option<String>,
    /// The column with the specimen's temperature
    #[arg(long, value_name = "COLUMN")]
    pub temperature: Option<String>,
    /// The column with the cycle's number
    #[arg(long, value_name = "COLUMN")]
    pub cycle_column: Option<String>,
    /// A unit that the file lacks or has wrong, such as force=kN; may be repeated
    #[arg(long, value_name = "ROLE=UNIT", value_parser = role_and_unit)]
    unit: Vec<(Role, Unit)>,
    /// The specimen's cross-section, such as "120 mm2"
    #[arg(long, value_name = "AREA")]
    pub area: Option<Area>,
    /// The length that strain refers to, such as "50 mm"
    #[arg(long, value_name = "LENGTH")]
    pub gauge_length: Option<Length>,
    /// The workbook's sheet, by name or number [default: the one with the most rows]
    #[arg(long, value_name = "SHEET")]
    pub sheet: Option<String>,
    /// The decimal mark, for a file in which 1,234 could be either
    #[arg(long, value_name = "MARK")]
    pub(super) decimal: Option<Mark>,
}

impl Choices {
    pub fn check(&self) -> Result<(), Refusal> {
        let sizes = [
            ("--area", self.area.map(f64::from)),
            ("--gauge-length", self.gauge_length.map(f64::from)),
        ];
        match sizes.iter().find(|(_, size)| size.is_some_and(|size| size <= 0.0)) {
            Some((option, _)) => Err(Refusal::new(
                format!("{option} must be more than zero"),
                "give the specimen's size before the test",
            )),
            None => Ok(()),
        }
    }

    pub(super) fn column(&self, role: Role) -> Option<&str> {
        match role {
            Role::Time => &self.time,
            Role::Cycle => &self.cycle_column,
            Role::Force => &self.force,
            Role::Stress => &self.stress,
            Role::Stroke => &self.stroke,
            Role::Strain => &self.strain,
            Role::Torque => &self.torque,
            Role::Twist => &self.twist,
            Role::Temperature => &self.temperature,
        }
        .as_deref()
    }

    pub(super) fn unit(&self, role: Role) -> Option<&Unit> {
        self.unit.iter().rev().find(|(of, _)| *of == role).map(|(_, unit)| unit)
    }
}

fn role_and_unit(text: &str) -> Result<(Role, Unit), String> {
    let (name, symbol) = text.split_once('=').ok_or("write a role and its unit, as in force=kN")?;
    let role = Role::ALL.into_iter().find(|role| role.name().eq_ignore_ascii_case(name.trim()));
    let role = role.ok_or_else(|| suggest(name, Role::ALL.map(Role::name)))?;
    let unit = Unit::read(symbol).filter(|unit| role.takes(unit.dimension));
    Ok((role, unit.ok_or_else(|| format!("`{symbol}` is not a unit of {}", role.name()))?))
}
