//! Summing up points: a straight line by least squares, a point at a time, and the median.

/// Means and co-moments, which stay exact where plain sums of squares would cancel.
#[derive(Clone, Copy, Debug, Default)]
pub struct Fit {
    count: f64,
    x: f64,
    y: f64,
    xx: f64,
    xy: f64,
    yy: f64,
}

#[derive(Clone, Copy, Debug)]
pub struct Line {
    pub slope: f64,
    pub intercept: f64,
    /// Standard deviation of y about the line.
    pub scatter: f64,
    /// Standard error of the slope, as a share of it.
    pub doubt: f64,
    /// The share of y's variance that the line explains.
    pub determination: f64,
}

impl Fit {
    pub fn push(&mut self, x: f64, y: f64) {
        self.merge(&Self { count: 1.0, x, y, ..Self::default() });
    }

    pub fn merge(&mut self, other: &Self) {
        if other.count == 0.0 {
            return;
        }
        let share = other.count / (self.count + other.count);
        let (dx, dy, weight) = (other.x - self.x, other.y - self.y, self.count * share);
        self.xx += other.xx + dx * dx * weight;
        self.xy += other.xy + dx * dy * weight;
        self.yy += other.yy + dy * dy * weight;
        self.x += dx * share;
        self.y += dy * share;
        self.count += other.count;
    }

    pub fn count(&self) -> usize {
        self.count as usize
    }

    /// None for fewer than three points, or where x or y stands still.
    pub fn line(&self) -> Option<Line> {
        let slope = self.xy / self.xx;
        if self.count < 3.0 || !slope.is_normal() {
            return None;
        }
        let scatter = ((self.yy - slope * self.xy).max(0.0) / (self.count - 2.0)).sqrt();
        Some(Line {
            slope,
            intercept: self.y - slope * self.x,
            scatter,
            doubt: scatter / self.xx.sqrt() / slope.abs(),
            determination: slope * self.xy / self.yy,
        })
    }
}

impl FromIterator<(f64, f64)> for Fit {
    fn from_iter<I: IntoIterator<Item = (f64, f64)>>(points: I) -> Self {
        let mut fit = Self::default();
        points.into_iter().for_each(|(x, y)| fit.push(x, y));
        fit
    }
}

impl Line {
    pub fn at(&self, x: f64) -> f64 {
        self.intercept + self.slope * x
    }
}

/// Of an even number of values, the upper of the middle two.
pub fn median(mut values: Vec<f64>) -> Option<f64> {
    values.sort_by(f64::total_cmp);
    values.get(values.len() / 2).copied()
}
