//! The results of cycling the load.

use super::{
    Envelope, Quantity, Section, Spans, Subject, Survey,
    cycles::SWING,
    finding::{ByCycle, List, name},
    median,
    rainflow::GATE,
};
use crate::{
    engine::Cycle,
    store,
    units::Dimension::{self, Count, Force, Length, Pressure, Ratio, Stiffness, Torque},
};

/// What is kept of each cycle, in the order of [`measures`].
pub const MEASURES: [(&str, &str, Quantity); 8] = [
    ("force_min", "Force, valley", Quantity::Of(Force)),
    ("force_max", "Force, peak", Quantity::Of(Force)),
    ("stroke_min", "Stroke, valley", Quantity::Of(Length)),
    ("stroke_max", "Stroke, peak", Quantity::Of(Length)),
    ("torque_min", "Torque, valley", Quantity::Of(Torque)),
    ("torque_max", "Torque, peak", Quantity::Of(Torque)),
    ("stiffness", "Stiffness", Quantity::Of(Stiffness)),
    ("energy", "Loop energy", Quantity::Energy),
];

fn measures(cycle: &Cycle) -> [Option<f64>; 8] {
    let [force, stroke, torque] = [cycle.force, cycle.stroke, cycle.torque].map(Option::unzip);
    [force.0, force.1, stroke.0, stroke.1, torque.0, torque.1, cycle.stiffness, cycle.energy]
}

/// The first cycles settle the grips, so stiffness is compared with those after them.
const SETTLED: std::ops::Range<u64> = 5..15;

#[derive(Default)]
pub struct Cycling {
    pub count: u64,
    valid: u64,
    /// The number of the last cycle.
    pub last: u64,
    /// Each of [`MEASURES`] against the cycle's number.
    pub curves: [Envelope; 8],
    /// Each one's sum, and how many cycles had it.
    sums: [(f64, f64); 8],
    table: ByCycle,

    settled: Vec<f64>,
    stiffness: Option<f64>,
    /// The number, start and end of a few cycles from first to last.
    landmarks: Vec<(u64, f64, f64)>,
    latest: Option<(u64, f64, f64)>,
}

impl Cycling {
    pub fn of(subject: &Subject, spans: &Spans) -> store::Result<Self> {
        let mut cycling = Self::default();
        subject.cycles(spans, |cycle| {
            cycling.push(cycle);
            Ok(())
        })?;
        Ok(cycling)
    }

    pub fn push(&mut self, cycle: &Cycle) {
        let values = measures(cycle);
        for ((curve, sum), value) in self.curves.iter_mut().zip(&mut self.sums).zip(values) {
            if let Some(value) = value {
                curve.push(cycle.number as f64, value);
                *sum = (sum.0 + value, sum.1 + 1.0);
            }
        }
        self.table.push(cycle.number, values);

        self.settled.extend(cycle.stiffness.filter(|_| SETTLED.contains(&self.count)));
        self.stiffness = cycle.stiffness.or(self.stiffness);
        self.latest = Some((cycle.number, cycle.start, cycle.end));
        let next = self
            .landmarks
            .last()
            .map_or(0, |mark| 10u64.saturating_pow(mark.0.max(1).ilog10() + 1));
        self.landmarks.extend(self.latest.filter(|_| cycle.number >= next));
        self.count += 1;
        self.valid += u64::from(cycle.valid);
        self.last = cycle.number;
    }

    /// The first cycle, the first of each decade and the last: number, start and end.
    pub fn landmarks(&self) -> Vec<(u64, f64, f64)> {
        let mut marks: Vec<_> = self.landmarks.iter().copied().chain(self.latest).collect();
        marks.dedup();
        marks
    }

    fn mean(&self, measure: usize) -> Option<f64> {
        let (sum, count) = self.sums[measure];
        (count > 0.0).then(|| sum / count)
    }

    /// The mean range of force and of torque.
    pub fn ranges(&self) -> [Option<f64>; 2] {
        [0, 4].map(|valley| Some(self.mean(valley + 1)? - self.mean(valley)?))
    }

    /// The area of the rectangle round a loop, beside which a very small energy is only noise.
    pub fn frame(&self) -> Option<f64> {
        Some(self.ranges()[0]? * (self.mean(3)? - self.mean(2)?)).filter(|area| *area > 0.0)
    }

    /// `warned` and `broke` are the cycles finished before the crack warning and the fracture.
    pub fn section(
        &self,
        subject: &Subject,
        survey: &Survey,
        warned: Result<u64, &str>,
        broke: Result<u64, &str>,
    ) -> Section {
        let mut section = Section::new("cycling", "Cycling", method(subject));
        let count = |count: Option<u64>| count.map(|count| count as f64);
        section.offer("cycles", "Cycles evaluated", Count, count(Some(self.count)));
        let valid = count(subject.has_own_cycles().then_some(self.valid));
        section.offer("valid_cycles", "Of them within tolerance", Count, valid);
        let warned = warned.map(|count| count as f64).map_err(String::from);
        section.state("cycles_to_crack_warning", "Cycles to crack warning", Count, warned);
        let broke = broke.map(|count| count as f64).map_err(String::from);
        section.state("cycles_to_fracture", "Cycles to fracture", Count, broke);
        let (valley, peak, [range, torque]) = (self.mean(0), self.mean(1), self.ranges());
        let why = match subject.signals.get("load") {
            Some(_) => "the unit of the force is not known; give it as in --unit force=kN",
            None => "no force was measured",
        };
        section.state("force_max", "Mean peak force", Force, peak.ok_or(why.into()));
        section.offer("force_min", "Mean valley force", Force, valley);
        let stress = range.zip(subject.geometry.area).map(|(range, area)| range / area);
        section.offer("stress_range", "Mean stress range", Pressure, stress);
        let twisted = survey.moved(subject, "torque");
        let swung = |range: &f64| twisted && *range > 0.02 * survey.extent("torque").magnitude();
        section.offer("torque_range", "Mean torque range", Torque, torque.filter(swung));
        let settled = median(self.settled.clone());
        section.offer("settled_stiffness", "Stiffness after settling", Stiffness, settled);
        section.offer("last_stiffness", "Stiffness in the last cycle", Stiffness, self.stiffness);
        let change =
            settled.zip(self.stiffness).map(|(before, now)| rounded(now / before - 1.0, 1e-4));
        section.offer("stiffness_change", "Change of stiffness", Ratio, change);
        let step = self.frame().map(|frame| 10f64.powf((1e-4 * frame).log10().floor()));
        let energy = self.mean(7).map(|energy| step.map_or(energy, |step| rounded(energy, step)));
        section.offer("energy", "Mean loop energy", Quantity::Energy, energy);
        let columns = MEASURES.map(|(key, label, quantity)| name(key, label, quantity));
        let mut list = self.table.clone().list("Chosen cycles", columns);
        if !twisted {
            list.rows.iter_mut().for_each(|row| row[5..7].fill(None));
        }
        section.lists.push(list);
        section
    }
}

fn rounded(value: f64, step: f64) -> f64 {
    (value / step).round() * step + 0.0
}

fn method(subject: &Subject) -> String {
    let counted = if subject.has_own_cycles() {
        "Cycles are those that the programme counted.".into()
    } else if subject.run.summary.standing.cycles > 0 {
        "Cycles carry the file's own numbers; one that the file leaves out is not evaluated.".into()
    } else {
        format!(
            "A cycle runs from valley to valley, and spans at least {} % of the whole range.",
            SWING * 100.0
        )
    };
    format!(
        "{counted} Cycles to crack warning and to fracture are the whole cycles before each. \
         Stiffness is force over stroke, so of specimen and frame together; it is settled as the \
         median of the 6th to 15th cycle. Loop energy is the area of the force–stroke loop."
    )
}

/// The rainflow count of the load, if it reverses more than a pull and its unloading do.
pub fn rainflow(subject: &Subject, survey: &Survey, cycling: &Cycling) -> Option<Section> {
    let load = subject.signals.load().filter(|load| survey.moved(subject, &load.name))?;
    let thinned = survey.skips > 0 && subject.has_own_cycles() && cycling.count > 0;
    let counted = &survey.rainflow;
    if counted.cycles_over(SWING) <= 1.0 {
        return None;
    }
    let source = match (thinned, survey.skips) {
        (true, _) => {
            "the samples, and the valley and peak of each cycle whose waveform was not kept"
        }
        (false, 0) => "every sample up to the end or the fracture",
        (false, _) => "the cycles that the file holds, which are not all that were run",
    };
    let method = format!(
        "Three-point rainflow counting, as ASTM E1049 describes it, on {source}. What remains \
         counts as half cycles. Ranges under {0} % of the whole range are dropped as noise, and \
         a class is {0} % wide at most; its range and mean are those of its cycles, averaged.",
        GATE * 100.0
    );
    let per_area = subject.geometry.area.filter(|_| load.dimension == Dimension::Force);
    let row = |class: super::rainflow::Class| {
        let stress = per_area.map(|area| class.range / area);
        vec![Some(class.range), stress, Some(class.mean), Some(class.cycles)]
    };
    let columns = vec![
        name("range", "Range", load.dimension),
        name("stress_range", "Stress range", Pressure),
        name("mean", "Mean", load.dimension),
        name("cycles", "Cycles", Count),
    ];
    let rows = counted.classes().into_iter().map(row).collect();
    let mut section = Section::new("rainflow", "Rainflow count", method);
    section.lists.push(List { key: "classes", title: "", columns, rows });
    Some(section)
}
