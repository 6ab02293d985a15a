//! Curves of any length in bounded memory, without losing a peak.

use std::collections::HashSet;

pub type Point = (f64, f64);

/// Stands between two pieces of a curve that must not be joined.
pub const BREAK: Point = (f64::NAN, f64::NAN);

/// The least and the greatest of some values.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Extent {
    pub min: f64,
    pub max: f64,
}

impl Default for Extent {
    fn default() -> Self {
        Self { min: f64::INFINITY, max: f64::NEG_INFINITY }
    }
}

impl Extent {
    pub fn push(&mut self, value: f64) {
        self.merge(Self { min: value, max: value });
    }

    pub fn merge(&mut self, other: Self) {
        *self = Self { min: self.min.min(other.min), max: self.max.max(other.max) };
    }

    /// None until it has seen a value.
    pub fn known(self) -> Option<Self> {
        (self.min <= self.max).then_some(self)
    }

    pub fn range(self) -> f64 {
        (self.max - self.min).max(0.0)
    }

    /// The end that lies further from zero.
    pub fn furthest(self) -> Option<f64> {
        self.known().map(|e| if e.max >= -e.min { e.max } else { e.min })
    }

    pub fn magnitude(self) -> f64 {
        self.furthest().map_or(0.0, f64::abs)
    }
}

impl FromIterator<f64> for Extent {
    fn from_iter<I: IntoIterator<Item = f64>>(values: I) -> Self {
        let mut extent = Self::default();
        values.into_iter().for_each(|value| extent.push(value));
        extent
    }
}

/// A curve whose x only grows, such as a channel against time: the extremes of each slice of x.
#[derive(Clone, Debug, Default)]
pub struct Envelope {
    slices: Vec<Slice>,
    width: f64,
    lifted: bool,
}

#[derive(Clone, Copy, Debug)]
pub struct Slice {
    pub start: f64,
    pub end: f64,
    pub low: Point,
    pub high: Point,
    pub after_gap: bool,
}

impl Envelope {
    const SLICES: usize = 2000;

    pub fn push(&mut self, x: f64, y: f64) {
        let after_gap = std::mem::take(&mut self.lifted);
        self.add(Slice { start: x, end: x, low: (x, y), high: (x, y), after_gap });
        while self.slices.len() > Self::SLICES {
            let span: Extent = self.slices.iter().map(|slice| slice.start).collect();
            let even = span.range() * 1.5 / Self::SLICES as f64;
            self.width = even.max(self.width * 1.5).max(1e-9);
            std::mem::take(&mut self.slices).into_iter().for_each(|slice| self.add(slice));
        }
    }

    #[inline]
    fn add(&mut self, next: Slice) {
        match self.slices.last_mut() {
            Some(last) if next.start - last.start < self.width => {
                last.end = next.end;
                if next.low.1 < last.low.1 {
                    last.low = next.low;
                }
                if next.high.1 > last.high.1 {
                    last.high = next.high;
                }
            }
            _ => self.slices.push(next),
        }
    }

    /// Leaves a gap before the next point.
    pub fn lift(&mut self) {
        self.lifted = true;
    }

    pub fn slices(&self) -> &[Slice] {
        &self.slices
    }

    pub fn extent(&self) -> Extent {
        self.slices.iter().flat_map(|slice| [slice.low.1, slice.high.1]).collect()
    }

    /// The first point at which the curve is highest.
    pub fn points(&self) -> Vec<Point> {
        let mut points = Vec::new();
        for &Slice { low, high, after_gap, .. } in &self.slices {
            points.extend(after_gap.then_some(BREAK));
            points.extend(if low.0 <= high.0 { [low, high] } else { [high, low] });
        }
        points.dedup();
        points
    }
}

type Cell = (i64, i64);

/// A curve that may go anywhere, such as a loop. Once it is long, it keeps only the strokes
/// that would put new ink on the paper.
#[derive(Clone, Debug, Default)]
pub struct Trace {
    points: Vec<Point>,
    x: Extent,
    y: Extent,
    /// Cells to a unit of x and of y; none while every point is kept.
    grid: Option<Point>,
    inked: HashSet<(Cell, Cell)>,
    pen: Option<(Point, Cell)>,
    /// Whether the pen's point is the last of `points`.
    down: bool,
}

impl Trace {
    const POINTS: usize = 24_000;
    const CELLS: f64 = 1200.0;
    /// A stroke longer than this is told apart from others by both its ends.
    const SHORT: u64 = 12;

    pub fn push(&mut self, x: f64, y: f64) {
        self.add((x, y));
        let mut cells = Self::CELLS;
        while self.points.len() > Self::POINTS
            || cells < Self::CELLS && self.points.len() > Self::POINTS * 3 / 4
        {
            let per_unit = |extent: Extent| cells / extent.range().max(1e-12);
            let grid = Some((per_unit(self.x), per_unit(self.y)));
            for point in std::mem::replace(self, Self { grid, ..Self::default() }).points {
                if point.0.is_nan() { self.lift() } else { self.add(point) }
            }
            cells *= 0.7;
        }
    }

    fn add(&mut self, point: Point) {
        let extreme = !(self.x.min..=self.x.max).contains(&point.0)
            || !(self.y.min..=self.y.max).contains(&point.1);
        self.x.push(point.0);
        self.y.push(point.1);
        let Some(grid) = self.grid else { return self.points.push(point) };
        let cell = ((point.0 * grid.0).floor() as i64, (point.1 * grid.1).floor() as i64);
        let (from, from_cell) = match self.pen {
            Some((_, from_cell)) if from_cell == cell => {
                if let Some(last) = self.points.last_mut().filter(|_| extreme && self.down) {
                    *last = point;
                }
                return;
            }
            pen => pen.unwrap_or((point, cell)),
        };
        let length = from_cell.0.abs_diff(cell.0).max(from_cell.1.abs_diff(cell.1));
        let new = self.inked.insert((if length > Self::SHORT { from_cell } else { cell }, cell));
        if new && !self.down {
            self.points.extend([BREAK, from]);
        }
        self.points.extend(new.then_some(point));
        self.down = new;
        self.pen = Some((point, cell));
    }

    /// Leaves a gap before the next point.
    pub fn lift(&mut self) {
        if self.grid.is_none() && self.points.last().is_some_and(|last| !last.0.is_nan()) {
            self.points.push(BREAK);
        }
        (self.pen, self.down) = (None, false);
    }

    pub fn points(&self) -> Vec<Point> {
        self.points.clone()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_envelope_keeps_one_spike_among_a_million_samples() {
        let mut envelope = Envelope::default();
        for n in 0..1_000_000 {
            envelope.push(f64::from(n), if n == 654_321 { 9.0 } else { f64::from(n % 3) });
        }
        assert!(envelope.points().len() <= 2 * Envelope::SLICES);
        assert!(envelope.points().contains(&(654_321.0, 9.0)));
    }

    #[test]
    fn a_missing_stretch_is_not_bridged() {
        let mut envelope = Envelope::default();
        envelope.push(0.0, 1.0);
        envelope.lift();
        envelope.push(5.0, 2.0);
        assert!(envelope.points()[1].0.is_nan());
    }

    #[test]
    fn a_trace_of_many_loops_stays_a_loop_and_keeps_its_one_excursion() {
        let (mut trace, mut noise) = (Trace::default(), fastrand::Rng::with_seed(1));
        for n in 0..300_000 {
            let (sin, cos) = (f64::from(n) * 0.0123).sin_cos();
            let radius = if n == 200_000 { 2.0 } else { 1.0 + 0.004 * noise.f64() };
            trace.push(radius * cos, radius * sin);
        }
        let points = trace.points();
        assert!(points.len() <= Trace::POINTS);
        assert!(points.iter().any(|p| p.0.hypot(p.1) > 1.99));
        let middles = points.windows(2).map(|p| (p[0].0 + p[1].0).hypot(p[0].1 + p[1].1) / 2.0);
        assert!(middles.collect::<Extent>().min > 0.99, "no chord may cut across the loop");
    }
}
