//! How fast the pumps can load a specimen.

use super::Axis;
use crate::{
    rig::{Cylinder, Rig},
    strength::Specimen,
};

/// The oil column's height where the rig file gives no stroke limits.
const HALF_STROKE: f64 = 250.0;

#[derive(Clone, Debug)]
pub struct Pumps {
    cylinder: Option<Cylinder>,
    /// The oil column, with the piston at mid-stroke.
    column: f64,
    /// Stroke per force, of specimen and frame; what is unknown counts as rigid.
    pub compliance: f64,
}

impl Pumps {
    pub fn new(rig: &Rig, specimen: &Specimen) -> Self {
        let (low, high) = rig.bounds(rig.roles.stroke);
        let stiffnesses = [specimen.stiffness(), rig.frame_stiffness];
        Self {
            cylinder: rig.cylinder.clone(),
            column: Some((high - low) / 2.0).filter(|half| half.is_finite()).unwrap_or(HALF_STROKE),
            compliance: stiffnesses.iter().flatten().map(|stiffness| 1.0 / stiffness).sum(),
        }
    }

    /// The fastest that a force can grow; none where the rig file lists no pumps.
    pub fn force_rate(&self, force: f64) -> Option<f64> {
        let cylinder = self.cylinder.as_ref()?;
        let area = cylinder.area(force);
        let flow = cylinder.flow(force.abs() / area)?;
        Some(flow / (area * self.compliance + self.column / cylinder.bulk_modulus))
    }

    /// The fastest that an axis can move a load to `force`. Letting off takes no oil.
    pub fn top_rate(&self, axis: Axis, force: f64, direction: f64, elastic: bool) -> Option<f64> {
        let loading = force * direction > 0.0;
        match axis {
            Axis::Force if loading => self.force_rate(force),
            Axis::Stroke if loading && elastic => Some(self.force_rate(force)? * self.compliance),
            Axis::Stroke => {
                self.cylinder.as_ref()?.top_speed(if loading { force } else { direction.signum() })
            }
            _ => None,
        }
    }
}
