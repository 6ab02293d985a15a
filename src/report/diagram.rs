//! What a diagram shows, in internal units.

use crate::{
    analysis::{Point, Quantity},
    units::Dimension,
};

/// Panels one above the other, which share their x axis.
#[derive(Clone, Debug)]
pub struct Diagram {
    pub title: String,
    pub x: Axis,
    pub panels: Vec<Panel>,
    pub simulated: bool,
}

#[derive(Clone, Debug)]
pub struct Axis {
    pub label: String,
    pub quantity: Quantity,
    pub logarithmic: bool,
    /// It spans at least this much, so that noise is not blown up to fill the panel.
    pub least_span: f64,
}

#[derive(Clone, Debug)]
pub struct Panel {
    pub y: Axis,
    pub series: Vec<Series>,
}

#[derive(Clone, Debug)]
pub struct Series {
    /// An empty name stays out of the legend.
    pub name: String,
    pub style: Style,
    /// An index into the palette.
    pub colour: usize,
    pub points: Vec<Point>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Style {
    Line,
    Dashed,
    Dots,
    /// Open circles with an arrow: the specimen outlived the test.
    RunOuts,
    Bars,
    /// A vertical line through each point's x.
    Moments,
}

impl Diagram {
    pub fn new(title: impl Into<String>, x: Axis) -> Self {
        Self { title: title.into(), x, panels: Vec::new(), simulated: false }
    }

    /// With one more panel, unless it would be empty.
    pub fn panel(mut self, y: Axis, series: impl IntoIterator<Item = Series>) -> Self {
        let series: Vec<Series> = series.into_iter().filter(|s| !s.points.is_empty()).collect();
        if !series.is_empty() {
            self.panels.push(Panel { y, series });
        }
        self
    }

    /// Adds a curve to the panel of its quantity, which is made if there is none.
    pub fn add(&mut self, y: Axis, series: Series) {
        match self.panels.iter_mut().find(|panel| panel.y.quantity == y.quantity) {
            Some(panel) => {
                if !y.label.starts_with(&panel.y.label) {
                    panel.y.label = common_label(y.quantity).into();
                }
                panel.series.push(series);
            }
            None => self.panels.push(Panel { y, series: vec![series] }),
        }
    }

    /// Lets no panel span less than this share of its values.
    pub fn calmed(mut self, share: f64) -> Self {
        for panel in &mut self.panels {
            let values = panel.series.iter().flat_map(|series| &series.points);
            let largest = values.map(|point| point.1.abs()).fold(0.0, f64::max);
            panel.y.least_span = panel.y.least_span.max(share * largest);
        }
        self
    }

    /// Marks moments, such as a fracture, in every panel; the first names them.
    pub fn mark(&mut self, name: &str, colour: usize, moments: &[f64]) {
        for (index, panel) in self.panels.iter_mut().enumerate().filter(|_| !moments.is_empty()) {
            let points = moments.iter().map(|&x| (x, f64::NAN)).collect();
            let name = if index == 0 { name } else { "" };
            panel.series.push(Series::new(name, Style::Moments, colour, points));
        }
    }
}

fn common_label(quantity: Quantity) -> &'static str {
    match quantity {
        Quantity::Of(Dimension::Force) => "Force",
        Quantity::Of(Dimension::Length) => "Length",
        Quantity::Of(Dimension::Pressure) => "Pressure, stress",
        Quantity::Of(Dimension::Torque) => "Torque",
        Quantity::Of(Dimension::Temperature) => "Temperature",
        Quantity::Of(Dimension::Ratio) => "Strain",
        _ => "Value",
    }
}

impl Axis {
    pub fn new(label: impl Into<String>, quantity: impl Into<Quantity>) -> Self {
        Self { label: label.into(), quantity: quantity.into(), logarithmic: false, least_span: 0.0 }
    }

    pub fn time() -> Self {
        Self::new("Time", Dimension::Time)
    }

    pub fn logarithmic(self) -> Self {
        Self { logarithmic: true, ..self }
    }
}

impl Series {
    pub fn new(name: impl Into<String>, style: Style, colour: usize, points: Vec<Point>) -> Self {
        Self { name: name.into(), style, colour, points }
    }

    pub fn line(name: impl Into<String>, colour: usize, points: Vec<Point>) -> Self {
        Self::new(name, Style::Line, colour, points)
    }
}

/// Places in the palette.
pub mod colour {
    pub const BLUE: usize = 0;
    pub const RED: usize = 1;
    pub const GREEN: usize = 2;
    pub const PURPLE: usize = 3;
    pub const AMBER: usize = 4;
    pub const GREY: usize = 7;

    /// The colour that a channel has wherever it is drawn alone.
    pub fn of(channel: &str) -> usize {
        match channel {
            "temperature" => RED,
            "stroke" | "strain" => GREEN,
            "torque" => PURPLE,
            "twist" => AMBER,
            _ => BLUE,
        }
    }
}
