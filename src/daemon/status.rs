//! What the daemon shows of itself.

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::{
    engine::{Event, Progress, Standing},
    rig::{Demand, Layout, Rig, Sample},
    store::Summary,
};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Status {
    pub utc: String,
    pub rig: String,
    pub simulated: bool,
    /// Whether this daemon only listens, and so starts nothing.
    pub listening: bool,
    /// Set if a record is being played back, and no rig is connected.
    pub replay: Option<Replay>,
    /// The run that is going, or else the last one.
    pub run: Option<Summary>,
    /// Null unless a run is going.
    pub progress: Option<Progress>,
    pub finish_utc: Option<String>,
    /// Whether an interrupted run will resume by itself once the link is back.
    pub auto_resume: bool,
    pub link: LinkStatus,
    /// The mode that is being written: `safe`, `force` or `stroke`.
    pub mode: Option<String>,
    /// Stroke counts from the start while a run is going; otherwise it is the rig's own.
    pub channels: Vec<Reading>,
    pub flags: IndexMap<String, Option<bool>>,
    /// Null while nothing is being written.
    pub outputs: IndexMap<String, Option<bool>>,
    /// Raised, and not yet acknowledged; the latest hundred.
    pub alarms: Vec<Alarm>,
    pub storage: StorageStatus,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Replay {
    /// The run or the file.
    pub of: String,
    pub speed: f64,
    /// Into the record.
    pub time_s: f64,
    pub ended: bool,
    /// How the record ended, if that is being played.
    #[serde(skip)]
    pub ending: Option<Standing>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct LinkStatus {
    pub connected: bool,
    /// Why not, and what is wrong with other devices.
    pub problems: Vec<String>,
    pub polls: u64,
    pub failures: u64,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct StorageStatus {
    pub free_bytes: Option<u64>,
    pub failure: Option<String>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Reading {
    pub name: String,
    pub unit: String,
    pub value: Option<f64>,
    pub setpoint: Option<f64>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Alarm {
    pub run: Option<i64>,
    #[serde(flatten)]
    pub event: Event,
}

impl Status {
    /// Whether a run is going, or may soon go on by itself.
    pub fn is_busy(&self) -> bool {
        self.progress.is_some() || self.auto_resume
    }

    /// The state of things in one line.
    pub fn headline(&self) -> String {
        match (&self.run, &self.progress) {
            (Some(run), Some(progress)) => format!("Run {}: {}", run.run, progress.text),
            _ if self.auto_resume => "Waiting for the link, to resume the run.".into(),
            _ if !self.link.connected => "Waiting for the PLC.".into(),
            _ => "No run is going.".into(),
        }
    }

    pub fn channel(&self, name: &str) -> Option<&Reading> {
        self.channels.iter().find(|reading| reading.name == name)
    }

    /// Fills in the rig's side. `written` is the demand and the setpoints that the PLC follows.
    pub(super) fn show(
        &mut self,
        (rig, layout): (&Rig, &Layout),
        sample: Option<&Sample>,
        written: Option<(&Demand, &[Option<f64>])>,
        zero: f64,
    ) {
        let mut counts =
            sample.map_or_else(|| vec![None; rig.channels.len()], |s| s.counts.clone());
        counts.extend(written.iter().flat_map(|(_, followed)| *followed));
        let value = |column: &crate::rig::Column| {
            let value = column.value(&counts)? - if column.is_relative() { zero } else { 0.0 };
            let scale = 10f64.powi(column.decimals.unwrap_or(6).into());
            Some((value / column.dimension.display().1 * scale).round() / scale)
        };
        let measured =
            layout.columns.iter().filter(|c| !c.terms.is_empty() && !c.name.ends_with("_set"));
        let readings = measured.map(|column| Reading {
            name: column.name.clone(),
            unit: column.dimension.display().0.into(),
            value: value(column),
            setpoint: layout
                .columns
                .iter()
                .find(|c| c.name.strip_suffix("_set") == Some(&column.name))
                .and_then(value),
        });
        self.channels = readings.collect();
        let flag = |index| sample?.flags.get(Some(index));
        self.flags =
            rig.flags.iter().enumerate().map(|(i, bit)| (bit.name.clone(), flag(i))).collect();
        let output = |index| written.map(|(demand, _)| demand.output(Some(index)));
        self.outputs =
            rig.outputs.iter().enumerate().map(|(i, bit)| (bit.name.clone(), output(i))).collect();
        self.mode = written.map(|(demand, _)| demand.mode.name().into());
    }
}
