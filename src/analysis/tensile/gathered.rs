//! What the samples of a pull add up to, and the results that follow.

use super::{
    Drawing, Pull,
    curve::{Bin, Curve},
    yielding::Loading,
};
use crate::{
    analysis::{Extent, Point, Quantity, Section, finding::Outcome},
    units::Dimension,
};

pub struct Gathered {
    /// The time and size of the largest load.
    largest: Point,
    /// From the extensometer and from the stroke.
    pub curves: [Curve; 2],
    /// The first travel, and that at the largest load.
    travel: (Option<f64>, Option<f64>),
    /// The lowest load at which the specimen was being stretched further after the largest.
    softened: f64,
    furthest: f64,
    /// Whether it was unloaded after the largest load.
    unloaded: bool,
    pub temperature: Extent,
    /// The times of the last few samples.
    recent: [f64; 12],
}

impl Gathered {
    pub fn new(largest: Point) -> Self {
        Self {
            largest,
            curves: [Curve::new(largest.1), Curve::new(largest.1)],
            travel: (None, None),
            softened: largest.1,
            furthest: 0.0,
            unloaded: false,
            temperature: Extent::default(),
            recent: [0.0; _],
        }
    }

    pub fn direction(&self) -> f64 {
        self.travel.0.zip(self.travel.1).map_or(1.0, |(first, peak)| (peak - first).signum())
    }

    pub fn push(&mut self, time: f64, load: f64, strains: [Option<f64>; 2], travel: Option<f64>) {
        self.recent.rotate_left(1);
        self.recent[self.recent.len() - 1] = time;
        for (curve, strain) in self.curves.iter_mut().zip(strains) {
            strain.into_iter().for_each(|strain| curve.push(time, load, strain));
        }
        if time <= self.largest.0 {
            self.travel = (self.travel.0.or(travel), travel.or(self.travel.1));
        } else if let (Some(now), (Some(first), Some(peak))) = (travel, self.travel) {
            let further = (now - peak) / (peak - first);
            // Creep at a steady load is further, too; it must also have lost load.
            if further > self.furthest.max(0.01) {
                (self.furthest, self.softened) = (further, self.softened.min(load));
            }
            self.unloaded |= further < self.furthest - 0.01 && load < 0.5 * self.largest.1;
        }
    }

    /// The largest load, if the specimen could not have carried more.
    fn strength(&self, broke: bool, loading: Option<&Loading>) -> Outcome {
        let (when, largest) = self.largest;
        let near = |loading: &Loading, bin: &Bin, strain| loading.plastic(bin) < strain;
        let at_yield = loading.is_some_and(|loading| {
            let early = loading.bins.iter().all(|bin| near(loading, bin, 0.03));
            early && loading.upper_yield(largest).is_some_and(|peak| peak.time >= when)
                || loading.bins.iter().all(|bin| near(loading, bin, 0.002))
                    && self.softened > 0.9 * largest
        });
        let level = loading.is_some_and(|loading| {
            let top = loading.bins.iter().filter(|bin| bin.load > 0.997 * largest);
            let strains: Extent = top.map(|bin| loading.plastic(bin)).collect();
            let hardened = loading.proof(0.002).is_ok_and(|proof| largest > 1.03 * proof);
            hardened && strains.max > 0.02 && strains.range() > 0.1 * strains.max
        });
        let passed = self.softened < 0.98 * largest && !at_yield;
        let reached = broke && !self.unloaded || passed || level;
        reached
            .then_some(largest)
            .ok_or("the pull ended before the force passed its maximum".into())
    }

    /// The last point before the break, if the strain was still being measured there.
    fn at_fracture(&self, broke: bool, loading: &Loading) -> Result<Bin, String> {
        if !broke || self.unloaded {
            return Err("the specimen did not break in this pull".into());
        }
        let mut bins = &loading.bins[..];
        // The first samples of the break may come before the one that proved it.
        for _ in 0..3 {
            if let [rest @ .., before, last] = bins
                && before.load - last.load > 0.1 * self.largest.1
            {
                bins = &bins[..=rest.len()];
            }
        }
        let last = *bins.last().ok_or("no strain was measured")?;
        let still = bins.iter().rev().take_while(|bin| bin.strain >= last.strain - 1e-6);
        let frozen = still.map(|bin| bin.load).collect::<Extent>().range() > 0.05 * self.largest.1;
        if frozen || last.time < self.recent[0] {
            return Err("the extensometer was taken off before the break".into());
        }
        Ok(last)
    }

    pub fn results(
        &self,
        load: Dimension,
        per_area: Result<f64, &str>,
        broke: bool,
        loading: &Result<Loading, String>,
        origin: &str,
    ) -> Pull {
        use Dimension::{Force, Pressure, Ratio};
        let loading = loading.as_ref().map_err(Clone::clone);
        let with = |get: &dyn Fn(&Loading) -> Outcome| loading.clone().and_then(get);
        let stress = |load: Outcome| Ok(load? * per_area?);
        let upper = loading.clone().and_then(|loading| {
            loading.proof(0.002)?;
            loading.upper_yield(self.largest.1).ok_or("the force does not drop at yield".into())
        });
        let (proof, strength) =
            (with(&|l| l.proof(0.002)), self.strength(broke, loading.clone().ok()));
        let end = |loading: &Loading| self.at_fracture(broke, loading);
        let mut section = Section::new("tensile", "Pull", origin);
        let modulus = stress(with(&|loading| Ok(1.0 / loading.straight.line.slope)));
        section.state("modulus", "Modulus E", Quantity::Modulus, modulus);
        section.state("rp02", "Proof strength Rp0.2", Pressure, stress(proof.clone()));
        section.state(
            "rt05",
            "Proof strength Rt0.5",
            Pressure,
            stress(with(&|l| l.under_load(0.005))),
        );
        section.state(
            "reh",
            "Upper yield strength ReH",
            Pressure,
            stress(upper.clone().map(|bin| bin.peak)),
        );
        section.state("rm", "Tensile strength Rm", Pressure, stress(strength.clone()));
        let permanent = with(&|loading| Ok(loading.plastic(&end(loading)?).max(0.0)));
        section.state("elongation", "Elongation at fracture, permanent", Ratio, permanent);
        let total = with(&|loading| Ok(loading.total(&end(loading)?)));
        section.offer("total_elongation", "Elongation at fracture, total", Ratio, total.ok());
        let force = |value: Option<f64>| value.filter(|_| load == Force);
        section.offer("fp02", "Force at 0.2 % plastic strain", Force, force(proof.clone().ok()));
        section.offer("max_force", "Largest force", Force, force(Some(self.largest.1)));
        let reached = stress(Ok(self.largest.1)).ok().filter(|_| strength.is_err());
        section.offer("max_stress", "Largest stress", Pressure, reached);
        let (dimension, scale) = per_area.map_or((load, 1.0), |scale| (Pressure, scale));
        section.method += "Stress is force over the original cross-section.";
        let curve = loading.ok().map(|loading| {
            section.method += &self.method(loading, dimension, scale);
            let point = |bin: &Bin, load: f64| (loading.total(bin), load * scale);
            let slope = loading.straight.line.slope;
            let top = loading.bins.iter().find(|bin| bin.peak >= self.largest.1);
            let marks = [
                ("Rp0.2", proof.ok().map(|load| (0.002 + slope * load, load * scale))),
                ("ReH", upper.ok().map(|bin| point(&bin, bin.peak))),
                ("Rm", top.filter(|_| strength.is_ok()).map(|bin| point(bin, bin.peak))),
            ];
            Drawing {
                dimension,
                points: loading.bins.iter().map(|bin| point(bin, bin.load)).collect(),
                slope: scale / slope,
                marks: marks.into_iter().filter_map(|(name, at)| Some((name, at?))).collect(),
            }
        });
        Pull { section, curve }
    }

    fn method(&self, loading: &Loading, dimension: Dimension, scale: f64) -> String {
        let straight = loading.straight;
        let [from, to] = [straight.from, straight.to].map(|load| dimension.show(load * scale));
        let mut method = format!(
            " The modulus is a least-squares line through the steepest straight part of the \
             curve: {} points from {from} to {to}, R² {:.5}. Strain counts from where that line \
             meets zero load. Rp0.2 is at 0.2 % plastic strain and Rt0.5 at 0.5 % total strain. \
             ReH is the peak before a drop of at least 0.5 % at the onset of yield. Rm is the \
             largest force. Elongation is the strain just before the break, not a measurement \
             on the broken halves.",
            straight.points, straight.line.determination
        );
        if self.temperature.range() > 10.0 {
            let change = Dimension::TemperatureChange.show(self.temperature.range());
            method += &format!(
                " The temperature changed by {change} under load; thermal expansion in that time \
                 counts as strain."
            );
        }
        method
    }
}
