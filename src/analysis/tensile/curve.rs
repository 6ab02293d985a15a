//! The curve of a pull, in bounded memory and without its preloads and unloadings.

/// The mean of neighbouring samples.
#[derive(Clone, Copy, Debug)]
pub struct Bin {
    pub load: f64,
    pub strain: f64,
    /// The largest load among them.
    pub peak: f64,
    /// When the last of them was taken.
    pub time: f64,
    count: f64,
}

const BINS: usize = 20_000;
/// A change of this share of the largest load is a loading or an unloading, not a wobble.
const REVERSAL: f64 = 0.15;

#[derive(Clone, Debug)]
pub struct Curve {
    bins: Vec<Bin>,
    largest: f64,
    coarseness: f64,
}

impl Curve {
    pub fn new(largest: f64) -> Self {
        Self { bins: Vec::new(), largest, coarseness: 1.0 }
    }

    pub fn push(&mut self, time: f64, load: f64, strain: f64) {
        self.add(Bin { load, strain, peak: load, time, count: 1.0 });
        while self.bins.len() > BINS {
            self.coarseness *= 1.5;
            std::mem::take(&mut self.bins).into_iter().for_each(|bin| self.add(bin));
        }
    }

    fn add(&mut self, next: Bin) {
        let load_step = self.coarseness * self.largest / 4000.0;
        let strain_step = self.coarseness * (next.strain.abs() / 2000.0).max(5e-6);
        match self.bins.last_mut() {
            Some(last)
                if (next.load - last.load).abs() < load_step
                    && (next.strain - last.strain).abs() < strain_step =>
            {
                last.count += next.count;
                last.load += (next.load - last.load) * next.count / last.count;
                last.strain += (next.strain - last.strain) * next.count / last.count;
                (last.peak, last.time) = (last.peak.max(next.peak), next.time);
            }
            _ => self.bins.push(next),
        }
    }

    /// For a stroke that counts down as the specimen lengthens.
    pub fn mirror(&mut self) {
        self.bins.iter_mut().for_each(|bin| bin.strain = -bin.strain);
    }

    /// The loading that takes the specimen furthest. An elastic preload is dropped; of a loading
    /// that left a set, only its unloading and reloading are.
    pub fn loading(&self) -> Vec<Bin> {
        let (bins, reversal) = (without_spikes(&self.bins), REVERSAL * self.largest);
        let (mut kept, mut furthest, mut next) = (Vec::<Bin>::new(), 0, 0);
        while let Some(&bin) = bins.get(next) {
            let turn = kept.get(furthest).copied().unwrap_or(bin);
            let (back, fall) = (turn.strain - bin.strain, turn.load - bin.load);
            if back > 0.002f64.max(0.5 * (turn.strain - bins[0].strain)) && fall < reversal {
                // The strain is gone while the load stays: the extensometer was taken off.
                kept.truncate(furthest + 1);
                break;
            }
            if back <= 0.0 || fall < reversal {
                furthest = if back <= 0.0 { kept.len() } else { furthest };
                kept.push(bin);
                next += 1;
                continue;
            }
            kept.truncate(furthest + 1);
            let beyond =
                |b: &Bin| b.load > turn.load || b.strain > turn.strain && b.load > 0.9 * turn.load;
            let Some(again) = bins[next..].iter().position(beyond).map(|n| next + n) else { break };
            let mut valley = again;
            for index in (next..again).rev() {
                if bins[index].load > bins[valley].load + reversal {
                    break;
                }
                valley = if bins[index].load < bins[valley].load { index } else { valley };
            }
            let low = bins[valley];
            let set = kept.iter().find(|b| b.load >= low.load).map(|b| low.strain - b.strain);
            let elastic = set.is_some_and(|set| set < 0.1 * (turn.strain - low.strain));
            if elastic && low.load < 0.12 * self.largest {
                (kept, furthest, next) = (Vec::new(), 0, valley);
            } else {
                furthest = kept.len();
                kept.push(bins[again]);
                next = again + 1;
            }
        }
        kept
    }
}

/// Drops each single strain reading that leaps away from two neighbours that agree.
fn without_spikes(bins: &[Bin]) -> Vec<Bin> {
    let sound = |&index: &usize| match bins.get(index.wrapping_sub(1)..index + 2) {
        Some([before, bin, after]) => {
            let leap = (bin.strain - before.strain).abs().min((bin.strain - after.strain).abs());
            leap < 5e-4 + 5.0 * (after.strain - before.strain).abs()
        }
        _ => true,
    };
    (0..bins.len()).filter(sound).map(|index| bins[index]).collect()
}
