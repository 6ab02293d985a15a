//! A value that each sample gives: a channel, or something worked out from channels.

use crate::{
    input::{Refusal, suggest},
    rig::Layout,
    units::Dimension,
};

/// A sample in internal units.
#[derive(Clone, Copy, Debug)]
pub struct Row<'a> {
    pub time: f64,
    pub cycle: u64,
    /// One for each of the layout's columns.
    pub values: &'a [Option<f64>],
    /// Whether samples are missing between the last one and this.
    pub after_gap: bool,
}

#[derive(Clone, Debug)]
pub struct Signal {
    pub name: String,
    pub dimension: Dimension,
    /// Decimals in the usual unit that lose nothing.
    pub decimals: Option<u8>,
    formula: Formula,
}

/// A column and its factor.
type Term = (usize, f64);

#[derive(Clone, Copy, Debug)]
enum Formula {
    Time,
    Cycle,
    Scaled(Term),
    Sum(Term, Term),
    Hypotenuse(Term, Term),
}

/// What is known of the specimen and the frame.
#[derive(Clone, Copy, Debug, Default)]
pub struct Geometry {
    pub area: Option<f64>,
    pub gauge_length: Option<f64>,
    /// Between the adapters.
    pub length: Option<f64>,
    /// Torque per unit of shear stress at the surface.
    pub polar_modulus: Option<f64>,
    pub frame_stiffness: Option<f64>,
}

impl Signal {
    fn new(name: &str, dimension: Dimension, formula: Formula) -> Self {
        Self { name: name.into(), dimension, decimals: None, formula }
    }

    pub fn column(layout: &Layout, index: usize) -> Self {
        let column = &layout.columns[index];
        let signal = Self::new(&column.name, column.dimension, Formula::Scaled((index, 1.0)));
        Self { decimals: column.decimals, ..signal }
    }

    #[inline]
    pub fn value(&self, row: &Row) -> Option<f64> {
        let term = |(column, factor): Term| Some((*row.values.get(column)?)? * factor);
        match self.formula {
            Formula::Time => Some(row.time),
            Formula::Cycle => Some(row.cycle as f64),
            Formula::Scaled(a) => term(a),
            Formula::Sum(a, b) => Some(term(a)? + term(b)?),
            Formula::Hypotenuse(a, b) => Some((term(a)?.powi(2) + term(b)?.powi(2)).sqrt()),
        }
    }

    /// Whether it only ever grows.
    pub fn is_clock(&self) -> bool {
        matches!(self.formula, Formula::Time | Formula::Cycle)
    }

    /// Its name for people.
    pub fn label(&self) -> String {
        label(&self.name)
    }
}

pub fn label(name: &str) -> String {
    let words = name.strip_suffix("_set").map_or(name.into(), |name| format!("{name} setpoint"));
    let mut letters = words.chars().map(|letter| if letter == '_' { ' ' } else { letter });
    letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).collect()
}

/// Every signal that a run offers.
#[derive(Clone, Debug)]
pub struct Signals {
    all: Vec<Signal>,
    /// Strain from an extensometer, and that channel's name.
    pub extensometer: Option<(Signal, String)>,
    /// Strain from the stroke, and the length that it refers to.
    pub stroke_strain: Option<(Signal, f64)>,
}

impl Signals {
    pub fn new(layout: &Layout, geometry: Geometry) -> Self {
        use {Dimension::*, Formula::*};
        let recorded =
            || (0..layout.columns.len()).filter(|&i| !layout.columns[i].terms.is_empty());
        let find = |words: &[&str], dimension| {
            recorded().find(|&index| {
                let column = &layout.columns[index];
                column.dimension == dimension && words.contains(&column.name.as_str())
            })
        };
        let (force, stroke) = (find(&["force"], Force), find(&["stroke"], Length));
        let names = ["strain", "extensometer", "extension"];
        let gauge = geometry.gauge_length;
        let measured = find(&names, Ratio).map(|column| (column, 1.0));
        let measured = measured.or_else(|| Some((find(&names, Length)?, 1.0 / gauge?)));
        let elongation = |length: f64| match force.zip(geometry.frame_stiffness) {
            Some((force, frame)) => {
                Some(Sum((stroke?, 1.0 / length), (force, -1.0 / frame / length)))
            }
            None => Some(Scaled((stroke?, 1.0 / length))),
        };
        // Beside an extensometer, the gauge length is the extensometer's.
        let base = if measured.is_some() { geometry.length.or(gauge) } else { gauge };
        let stroke_strain = base.and_then(|length| Some((elongation(length)?, length)));
        let stress = force.zip(geometry.area.map(f64::recip));
        let shear = find(&["torque"], Torque).zip(geometry.polar_modulus.map(f64::recip));
        let mises = stress.zip(shear).map(|(a, b)| Hypotenuse(a, (b.0, b.1 * 3f64.sqrt())));
        let derived = [
            ("time", Dimension::Time, Some(Formula::Time)),
            ("cycle", Count, Some(Cycle)),
            ("stress", Pressure, stress.map(Scaled)),
            ("strain", Ratio, measured.map(Scaled).or(stroke_strain.map(|strain| strain.0))),
            ("elongation", Length, elongation(1.0)),
            ("shear_stress", Pressure, shear.map(Scaled)),
            ("equivalent_stress", Pressure, mises),
        ];
        let mut all: Vec<Signal> = recorded().map(|index| Signal::column(layout, index)).collect();
        for (name, dimension, formula) in derived {
            if let Some(formula) = formula.filter(|_| all.iter().all(|known| known.name != name)) {
                all.push(Signal::new(name, dimension, formula));
            }
        }
        let strain = |formula| Signal::new("strain", Ratio, formula);
        Self {
            all,
            extensometer: measured.map(|m| (strain(Scaled(m)), layout.columns[m.0].name.clone())),
            stroke_strain: stroke_strain.map(|(formula, length)| (strain(formula), length)),
        }
    }

    pub fn all(&self) -> &[Signal] {
        &self.all
    }

    pub fn get(&self, name: &str) -> Option<&Signal> {
        self.all.iter().find(|signal| signal.name == name)
    }

    /// Force; for a file without one, stress, or else a load in unknown units.
    pub fn load(&self) -> Option<&Signal> {
        ["force", "stress", "load"].into_iter().find_map(|name| self.get(name))
    }

    /// The signal that a user names, with or without its unit.
    pub fn named(&self, name: &str) -> Result<&Signal, Refusal> {
        let wanted = name.trim().replace(['-', ' '], "_");
        let fits = |signal: &&Signal| {
            let spellings = [&signal.name, &signal.dimension.column(&signal.name)];
            spellings.iter().any(|spelling| spelling.eq_ignore_ascii_case(&wanted))
        };
        self.get(name).or(self.all.iter().find(fits)).ok_or_else(|| {
            let help = match wanted.as_str() {
                "force" | "stress" if self.get("load").is_some() => {
                    "its unit is not known: use `load`, or read the file with --unit force=kN"
                        .into()
                }
                "stroke" if self.get("travel").is_some() => {
                    "its unit is not known: use `travel`, or read the file with --unit stroke=mm"
                        .into()
                }
                "stress" if self.get("force").is_some() => {
                    "give the cross-section with --area".into()
                }
                "strain" if self.get("stroke").is_some() => "give --gauge-length".into(),
                _ => suggest(name, self.all.iter().map(|signal| signal.name.as_str())),
            };
            Refusal::new(format!("this run has no channel `{name}`"), help)
        })
    }
}
