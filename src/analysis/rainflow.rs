//! Rainflow counting by the three-point method of ASTM E1049, a value at a time.

use std::collections::BTreeMap;

use super::Extent;

/// Ranges under this share of the whole range are noise, and are not counted.
pub const GATE: f64 = 0.02;

#[derive(Clone, Debug, Default)]
pub struct Rainflow {
    /// Reversals that are not yet part of a cycle, then the furthest value since the last.
    residue: Vec<f64>,
    extent: Extent,
    /// Keyed by the leading bits of the range, which bounds their number.
    classes: BTreeMap<u64, Class>,
}

/// Cycles of nearly the same range.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Class {
    pub range: f64,
    pub mean: f64,
    pub cycles: f64,
}

impl Class {
    fn merge(&mut self, other: Self) {
        self.cycles += other.cycles;
        let share = other.cycles / self.cycles;
        self.range += (other.range - self.range) * share;
        self.mean += (other.mean - self.mean) * share;
    }
}

impl Rainflow {
    pub fn push(&mut self, value: f64) {
        self.extent.push(value);
        match self.residue[..] {
            [.., before, ref mut last] if (value - *last) * (*last - before) > 0.0 => *last = value,
            [.., last] if (value - last).abs() <= GATE * self.extent.range() => return,
            _ => self.residue.push(value),
        }
        while let [.., a, b, c] = self.residue[..]
            && (c - b).abs() >= (b - a).abs()
        {
            let at = self.residue.len() - 3;
            // A range that holds the starting point is only half a cycle.
            self.count(a, b, if at == 0 { 0.5 } else { 1.0 });
            self.residue.drain(at..if at == 0 { 1 } else { at + 2 });
        }
    }

    fn count(&mut self, a: f64, b: f64, cycles: f64) {
        let class = Class { range: (a - b).abs(), mean: a.midpoint(b), cycles };
        self.classes.entry(class.range.to_bits() >> 44).or_default().merge(class);
    }

    /// By rising range. A class is at most 2 % of the whole range wide.
    pub fn classes(&self) -> Vec<Class> {
        let mut all = self.clone();
        self.residue.windows(2).for_each(|pair| all.count(pair[0], pair[1], 0.5));
        let width = GATE * self.extent.range();
        let mut classes: Vec<Class> = Vec::new();
        let mut floor = f64::NEG_INFINITY;
        for class in all.classes.into_values().filter(|class| class.range > width) {
            match classes.last_mut() {
                Some(last) if class.range - floor < width => last.merge(class),
                _ => {
                    floor = class.range;
                    classes.push(class);
                }
            }
        }
        classes
    }

    /// How many cycles span at least this share of the whole range.
    pub fn cycles_over(&self, share: f64) -> f64 {
        let large = |class: &Class| class.range >= share * self.extent.range();
        self.classes().into_iter().filter(large).map(|class| class.cycles).sum()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const EXAMPLE: [f64; 9] = [-2.0, 1.0, -3.0, 5.0, -1.0, 3.0, -4.0, 4.0, -2.0];

    fn count(values: impl IntoIterator<Item = f64>) -> Vec<(f64, f64)> {
        let mut rainflow = Rainflow::default();
        values.into_iter().for_each(|value| rainflow.push(value));
        rainflow.classes().iter().map(|class| (class.range, class.cycles)).collect()
    }

    #[test]
    fn the_example_of_astm_e1049_comes_out() {
        assert_eq!(count(EXAMPLE), [(3.0, 0.5), (4.0, 1.5), (6.0, 0.5), (8.0, 1.0), (9.0, 0.5)]);
    }

    #[test]
    fn samples_between_the_reversals_and_noise_on_them_change_no_count() {
        let mut noise = fastrand::Rng::with_seed(2);
        let flanks = EXAMPLE.windows(2).flat_map(|pair| {
            (0..=500).map(|n| pair[0] + (pair[1] - pair[0]) * f64::from(n) / 500.0)
        });
        let counted = count(flanks.map(|value| value + 0.04 * (noise.f64() - 0.5)));
        let rounded: Vec<_> = counted.iter().map(|&(range, n)| (range.round(), n)).collect();
        assert_eq!(rounded, count(EXAMPLE));
    }
}
