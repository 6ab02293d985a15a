//! Finds the straight part of a loading curve.

use super::fit::{Fit, Line};

/// A window spans this share of the load at the knee, or more where it would hold too few points.
const WIDTHS: [f64; 3] = [0.3, 0.5, 0.8];
const FEWEST_POINTS: usize = 6;
/// Below this share of the load, grips settle and the specimen straightens.
const TOE: f64 = 0.1;
const STEP: f64 = 0.025;
/// A window that is this much softer than the steepest lies in the toe or past yield.
const SOFT: f64 = 1.4;
/// A window that scatters by less than this share of its span counts as straight.
const CROOKED: f64 = 0.01;
/// A line that is this much softer than an earlier one is the hardening after yield.
const YIELDED: f64 = 8.0;
/// The largest standard error of a slope that is worth stating.
const DOUBT: f64 = 0.03;

#[derive(Clone, Copy, Debug)]
pub struct Straight {
    /// Deformation as a function of load: noise is mostly in the deformation, and would flatten
    /// a line fitted the other way round.
    pub line: Line,
    pub from: f64,
    pub to: f64,
    /// The index of its last point.
    pub end: usize,
    pub points: usize,
}

impl Straight {
    /// The slope at the soft end of its doubt, so that noise makes no window look steep.
    fn compliance(&self) -> f64 {
        self.line.slope * (1.0 + 2.0 * self.line.doubt)
    }

    /// The scatter as a share of the deformation that it spans.
    fn crookedness(&self) -> f64 {
        self.line.scatter / (self.line.slope * (self.to - self.from))
    }
}

/// Takes pairs of load and deformation, in the order in which they were measured.
pub fn find(curve: &[(f64, f64)]) -> Result<Straight, String> {
    let largest = curve.iter().map(|point| point.0).fold(0.0, f64::max);
    let mut found = under(curve, largest);
    // A material that hardens greatly has left its straight part before the first window ends.
    for share in [0.5, 0.25, 0.125] {
        let better = |lower: &Straight| {
            found.is_some_and(|found| {
                let straighter = found.crookedness() > CROOKED.max(2.0 * lower.crookedness());
                let steeper =
                    lower.crookedness() < CROOKED && found.line.slope > YIELDED * lower.line.slope;
                straighter && lower.compliance() < SOFT * found.compliance() || steeper
            })
        };
        found = under(curve, share * largest).filter(better).or(found);
    }
    let first = found.ok_or("the curve has too few points on a rising line")?;
    let bent = |p: &&(f64, f64)| p.1 - first.line.at(p.0) > 0.5 * first.line.slope * p.0;
    let knee = curve[first.end..].iter().find(bent).map(|point| point.0.max(first.to));
    let straight = knee.and_then(|knee| under(curve, knee)).unwrap_or(first);
    if straight.line.doubt > DOUBT || straight.line.determination < 0.95 {
        return Err("the curve is too noisy or too bent to have a straight part".into());
    }
    Ok(straight)
}

/// The steepest of the straight windows below a load, widened while it stays as straight.
fn under(curve: &[(f64, f64)], top: f64) -> Option<Straight> {
    let steps = (1.0 / STEP).round() as usize;
    let reached = |step: usize| {
        let load = top * step as f64 * STEP;
        curve.iter().position(|point| point.0 >= load).unwrap_or(curve.len())
    };
    let marks: Vec<usize> = (0..=steps).map(reached).collect();
    let pieces: Vec<Fit> =
        marks.windows(2).map(|m| curve[m[0]..m[1]].iter().copied().collect()).collect();
    let window = |(low, high): (usize, usize)| {
        let mut fit = Fit::default();
        pieces.get(low..high)?.iter().for_each(|piece| fit.merge(piece));
        let line = fit.line().filter(|line| line.slope > 0.0 && fit.count() >= FEWEST_POINTS)?;
        let (from, end) = (curve[marks[low]].0, marks[high] - 1);
        let straight = Straight { line, from, to: curve[end].0, end, points: fit.count() };
        (straight.to > from && line.doubt < 0.25).then_some(((low, high), straight))
    };
    let toe = (TOE / STEP).round() as usize;
    let windows = WIDTHS.into_iter().find_map(|width| {
        let width = (width / STEP).round() as usize;
        let windows: Vec<_> = (toe..steps).filter_map(|low| window((low, low + width))).collect();
        (!windows.is_empty()).then_some(windows)
    })?;
    let steepest = windows.iter().map(|w| w.1.compliance()).fold(f64::INFINITY, f64::min);
    let steep = windows.into_iter().filter(|w| w.1.line.slope <= SOFT * steepest);
    let by_scatter =
        |a: &(_, Straight), b: &(_, Straight)| a.1.line.scatter.total_cmp(&b.1.line.scatter);
    let widened = |mut best: ((usize, usize), Straight)| {
        let allowed = best.1.line.scatter * (0.001 / best.1.crookedness()).max(1.3);
        // Noise hides the first of the bend from the scatter, but not from the slope.
        let softest = best.1.line.slope * (1.005 + 1.5 * best.1.line.doubt);
        loop {
            let (low, high) = best.0;
            let wider = [(low.max(toe + 1) - 1, high), (low, high + 1)].into_iter();
            let wider = wider.filter(|&ends| ends != best.0).filter_map(window);
            let wider = wider
                .filter(|w| w.1.line.scatter <= allowed.max(1e-12) && w.1.line.slope <= softest);
            match wider.min_by(by_scatter) {
                Some(wider) => best = wider,
                None => return best.1,
            }
        }
    };
    let straightest =
        steep.clone().min_by(|a, b| a.1.crookedness().total_cmp(&b.1.crookedness()))?;
    let straight =
        steep.filter(|w| w.1.crookedness() <= (2.0 * straightest.1.crookedness()).max(CROOKED));
    let steepest = straight.min_by(|a, b| a.1.compliance().total_cmp(&b.1.compliance()));
    let (straightest, steepest) = (widened(straightest), widened(steepest?));
    // A specimen that bends at first reads too steep there; a longer and far straighter line
    // above it is the true one.
    let longer = straightest.to - straightest.from > steepest.to - steepest.from;
    let straighter = 2.5 * straightest.crookedness() < steepest.crookedness();
    Some(if longer && straighter { straightest } else { steepest })
}
