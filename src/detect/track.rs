//! One channel's recent past: its level without glitches, its trend and its noise.

/// Samples by which [`Track::level`] trails the newest.
pub const DELAY: u32 = 2;
const NOISE_MEMORY: u32 = 128;

#[derive(Clone, Debug, Default)]
pub struct Track {
    /// Newest first.
    recent: [f64; 5],
    bends: [f64; 4],
    filled: bool,
    seen: u32,
    scatter: f64,
    least_scatter: Option<f64>,
    resolution: f64,
    /// The median of five samples, which a glitch of two cannot move.
    pub level: f64,
    /// The level's last change.
    pub step: f64,
    /// The level's change a sample, smoothed.
    pub trend: f64,
}

impl Track {
    pub fn new(resolution: f64) -> Self {
        Self { resolution, ..Self::default() }
    }

    pub fn push(&mut self, value: f64) {
        if !self.filled {
            (self.recent, self.level, self.step, self.trend) = ([value; 5], value, 0.0, 0.0);
            self.filled = true;
            return;
        }
        let [a, b, c, d, _] = self.recent;
        self.recent = [value, a, b, c, d];
        let level = median([value, a, b, c, d]);
        self.step = level - self.level;
        self.trend = approach(self.trend, self.step, 0.125);
        self.level = level;

        // A glitch or a step bends the curve for at most four samples. The lesser of two bends
        // that far apart is therefore noise, and averages 1.14 standard deviations.
        let bend = (value - 2.0 * a + b).abs();
        let [e, f, g, oldest] = self.bends;
        self.bends = [bend, e, f, g];
        self.seen = (self.seen + 1).min(NOISE_MEMORY);
        let weight = 1.0 / f64::from(self.seen.saturating_sub(4).max(1));
        self.scatter = approach(self.scatter, bend.min(oldest) / 1.14, weight);
        if self.seen >= NOISE_MEMORY / 8 {
            self.least_scatter =
                Some(self.least_scatter.map_or(self.scatter, |least| least.min(self.scatter)));
        }
    }

    /// Forgets the values, but not how noisy they were.
    pub fn restart(&mut self) {
        self.filled = false;
    }

    /// Whether it has seen enough to know its noise.
    pub fn is_settled(&self) -> bool {
        self.seen >= 8
    }

    pub fn newest(&self) -> f64 {
        self.recent[0]
    }

    /// From the sample before the newest to the newest.
    pub fn last_change(&self) -> f64 {
        self.recent[0] - self.recent[1]
    }

    /// The noise at its quietest so far.
    pub fn least_noise(&self) -> f64 {
        self.least_scatter.unwrap_or(self.scatter)
    }

    /// The standard deviation of a reading, and no less than half a count.
    pub fn noise(&self) -> f64 {
        self.scatter.max(0.5 * self.resolution)
    }
}

/// One step of a moving average. It arrives in the end, since subnormal numbers are slow.
pub fn approach(from: f64, to: f64, weight: f64) -> f64 {
    if (to - from).abs() < 1e-30 { to } else { from + (to - from) * weight }
}

pub fn median([a, b, c, d, e]: [f64; 5]) -> f64 {
    let low = a.min(b).max(c.min(d));
    let high = a.max(b).min(c.max(d));
    e.min(low).max(e.max(low).min(high))
}
