//! Draws a diagram.

use std::{error::Error, io};

use plotters::{
    coord::{Shift, cartesian::Cartesian2d},
    prelude::*,
    style::text_anchor::{HPos, Pos, VPos},
};

use super::{
    diagram::{Diagram, Panel, Series, Style},
    fonts::Face,
    scale::Scale,
};
use crate::analysis::{Extent, System};

/// plotters places everything on whole pixels, so it is given this many to each real one.
const FINE: i32 = 4;
const WIDTH: i32 = 800 * FINE;
const LEFT: i32 = 78 * FINE;
const RIGHT: i32 = 28 * FINE;
const TITLE: i32 = 30 * FINE;
const LEGEND_ROW: i32 = 18 * FINE;
const X_LABELS: i32 = 46 * FINE;
const TEXT: i32 = 12 * FINE;
const FONT: &str = "DejaVu Sans, Verdana, sans-serif";

const INK: RGBColor = RGBColor(0x22, 0x2b, 0x36);
const WARNING: RGBColor = RGBColor(0xb4, 0x23, 0x18);
/// Still distinct to colour-blind readers.
const PALETTE: [RGBColor; 8] = [
    RGBColor(0x00, 0x66, 0xb0),
    RGBColor(0xd5, 0x4e, 0x00),
    RGBColor(0x00, 0x8f, 0x68),
    RGBColor(0x88, 0x44, 0xaa),
    RGBColor(0xd9, 0x95, 0x00),
    RGBColor(0x46, 0xa8, 0xe0),
    RGBColor(0xcc, 0x69, 0x9c),
    RGBColor(0x55, 0x5d, 0x68),
];

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Plot<'a> = DrawingArea<SVGBackend<'a>, Cartesian2d<Scale, Scale>>;
type Drawn = Result<(), Box<dyn Error + Send + Sync>>;

/// Diagrams one below the other, in one SVG.
pub fn stack(diagrams: &[Diagram], system: System) -> io::Result<String> {
    let height: i32 = diagrams.iter().map(Diagram::height).sum();
    let mut svg = String::new();
    let paper = SVGBackend::with_string(&mut svg, (WIDTH as u32, height as u32));
    draw_all(paper.into_drawing_area(), diagrams, system).map_err(io::Error::other)?;
    let size = |by: i32| format!("width=\"{}\" height=\"{}\"", WIDTH / by, height / by);
    let root = format!("{} role=\"img\" stroke-linejoin=\"round\"", size(FINE));
    Ok(svg.replacen(&size(1), &root, 1))
}

fn draw_all(mut rest: Area, diagrams: &[Diagram], system: System) -> Drawn {
    rest.fill(&WHITE)?;
    for diagram in diagrams {
        let (own, below) = rest.split_vertically(diagram.height());
        diagram.draw(own, system)?;
        rest = below;
    }
    Ok(rest.present()?)
}

impl Diagram {
    pub fn svg(&self, system: System) -> io::Result<String> {
        stack(std::slice::from_ref(self), system)
    }

    fn heights(&self) -> Vec<i32> {
        let plot = FINE * [300, 160, 125, 100][self.panels.len().clamp(1, 4) - 1];
        self.panels.iter().map(|panel| head(panel) + plot).collect()
    }

    fn height(&self) -> i32 {
        TITLE + self.heights().iter().sum::<i32>() + X_LABELS
    }

    fn draw(&self, area: Area, system: System) -> Drawn {
        let bold = |colour| text(14 * FINE, FontStyle::Bold, colour);
        let room = WIDTH - LEFT - RIGHT - if self.simulated { 110 * FINE } else { 0 };
        let title = shorten(&self.title, Face::Bold, 14 * FINE, room);
        area.draw_text(&title, &bold(&INK), (LEFT, TITLE / 2))?;
        if self.simulated {
            let style = bold(&WARNING).pos(Pos::new(HPos::Right, VPos::Center));
            area.draw_text("SIMULATED", &style, (WIDTH - RIGHT, TITLE / 2))?;
        }
        let all = self.panels.iter().flat_map(|panel| &panel.series);
        let x = Scale::new(&self.x, system, all.flat_map(Series::reach_in_x).collect(), 8.0);
        let mut rest = area.split_vertically(TITLE).1;
        for (index, (panel, height)) in self.panels.iter().zip(self.heights()).enumerate() {
            let labels = if index + 1 == self.panels.len() { X_LABELS } else { 0 };
            let (own, below) = rest.split_vertically(height + labels);
            draw_panel(&own, panel, &x, labels, system)?;
            rest = below;
        }
        Ok(())
    }
}

impl Series {
    fn colour(&self) -> RGBColor {
        PALETTE[self.colour % PALETTE.len()]
    }

    fn half_bar(&self) -> f64 {
        let steps: Extent = self.points.windows(2).map(|pair| pair[1].0 - pair[0].0).collect();
        0.4 * steps.known().map_or(1.0, |steps| steps.min)
    }

    fn reach_in_x(&self) -> impl Iterator<Item = f64> {
        let half = if self.style == Style::Bars { self.half_bar() } else { 0.0 };
        self.points.iter().flat_map(move |p| [p.0 - half, p.0 + half]).filter(|x| x.is_finite())
    }

    fn reach_in_y(&self) -> impl Iterator<Item = f64> {
        let base = (self.style == Style::Bars).then_some(0.0);
        self.points.iter().map(|p| p.1).chain(base).filter(|y| y.is_finite())
    }
}

fn text(size: i32, style: FontStyle, colour: &RGBColor) -> TextStyle<'static> {
    // plotters divides every size by this.
    let font = FontDesc::new(FontFamily::Name(FONT), f64::from(size) * 1.24, style);
    font.color(colour).pos(Pos::new(HPos::Left, VPos::Center))
}

fn shorten(text: &str, face: Face, size: i32, room: i32) -> String {
    match &face.wrap(text, size as f32, room as f32)[..] {
        [first, _, ..] => format!("{first}…"),
        lines => lines.concat(),
    }
}

/// The legend's entries, each with its row and its distance from the left.
fn legend(panel: &Panel) -> Vec<(&Series, String, i32, i32)> {
    let room = WIDTH - LEFT - RIGHT;
    let (mut row, mut used) = (0, 0);
    let named = panel.series.iter().filter(|series| !series.name.is_empty());
    let entries = named.map(|series| {
        let name = shorten(&series.name, Face::Regular, TEXT, room - 60 * FINE);
        let width = Face::Regular.width(&name, TEXT as f32) as i32 + 44 * FINE;
        if used + width > room {
            (row, used) = (row + 1, 0);
        }
        used += width;
        (series, name, row, used - width)
    });
    entries.collect()
}

/// The height of what stands above a panel's plot.
fn head(panel: &Panel) -> i32 {
    legend(panel).last().map_or(14 * FINE, |entry| (entry.2 + 1) * LEGEND_ROW + 6 * FINE)
}

fn draw_panel(area: &Area, panel: &Panel, x: &Scale, labels: i32, system: System) -> Drawn {
    let plain = text(TEXT, FontStyle::Normal, &INK);
    for (series, name, row, left) in legend(panel) {
        let (left, middle) = (LEFT + left, row * LEGEND_ROW + 13 * FINE);
        draw_key(area, series, (left, middle))?;
        area.draw_text(&name, &plain, (left + 26 * FINE, middle))?;
    }
    let height = area.dim_in_pixel().1 as i32 - labels - head(panel);
    let values = panel.series.iter().flat_map(Series::reach_in_y).collect();
    let y = Scale::new(&panel.y, system, values, f64::from(height / FINE / 45).max(3.0));
    let heading = if Face::Regular.width(&y.heading, TEXT as f32) > (height + 16 * FINE) as f32 {
        Face::Regular.wrap(&y.heading, TEXT as f32, height as f32)
    } else {
        vec![y.heading.clone()]
    };
    let upright =
        plain.transform(FontTransform::Rotate270).pos(Pos::new(HPos::Center, VPos::Center));
    for (line, n) in heading.iter().zip(0..2) {
        area.draw_text(line, &upright, ((12 + 13 * n) * FINE, head(panel) + height / 2))?;
    }
    let mut chart = ChartBuilder::on(area)
        .margin_top(head(panel))
        .margin_right(RIGHT)
        .x_label_area_size(labels)
        .y_label_area_size(LEFT)
        .build_cartesian_2d(x.clone(), y)?;
    let thin = |shade: u8| RGBColor(shade, shade + 2, shade + 5).stroke_width(FINE as u32 * 3 / 4);
    chart
        .configure_mesh()
        .bold_line_style(thin(0xdc))
        .light_line_style(thin(0xf0))
        .axis_style(thin(0x80))
        .set_all_tick_mark_size(4 * FINE)
        .label_style(plain.clone())
        .axis_desc_style(plain)
        .x_desc(&x.heading)
        .draw()?;
    let plot = chart.plotting_area();
    let (across, up) = (plot.get_x_range(), plot.get_y_range());
    plot.draw(&Rectangle::new([(across.start, up.start), (across.end, up.end)], thin(0x80)))?;
    panel.series.iter().try_for_each(|series| draw_series(plot, series))
}

fn pen(series: &Series) -> ShapeStyle {
    let width = if series.style == Style::Line { 6 } else { 5 };
    series.colour().stroke_width(width * FINE as u32 / 4)
}

fn draw_key(area: &Area, series: &Series, (x, y): (i32, i32)) -> Drawn {
    let (fill, line) = (series.colour().filled(), vec![(x, y), (x + 20 * FINE, y)]);
    let centre = (x + 12 * FINE, y);
    match series.style {
        Style::Line => area.draw(&PathElement::new(line, pen(series)))?,
        Style::Dashed | Style::Moments => area.draw(&dashed(line, series))?,
        Style::Dots => area.draw(&Circle::new(centre, 4 * FINE, fill))?,
        Style::RunOuts => area.draw(&Circle::new(centre, 4 * FINE, pen(series)))?,
        Style::Bars => {
            area.draw(&Rectangle::new([(x, y - 4 * FINE), (x + 20 * FINE, y + 4 * FINE)], fill))?;
        }
    }
    Ok(())
}

fn dashed<P: Clone>(
    points: Vec<P>,
    series: &Series,
) -> plotters::element::DashedPathElement<std::vec::IntoIter<P>, i32> {
    plotters::element::DashedPathElement::new(points, 6 * FINE, 4 * FINE, pen(series))
}

fn draw_series(plot: &Plot, series: &Series) -> Drawn {
    let (fill, pen, half) = (series.colour().filled(), pen(series), series.half_bar());
    let up = plot.get_y_range();
    if matches!(series.style, Style::Line | Style::Dashed) {
        for piece in series.points.split(|p| !p.0.is_finite() || !p.1.is_finite()) {
            let mut path = piece.to_vec();
            path.dedup_by_key(|point| plot.map_coordinate(point));
            match (series.style, &path[..]) {
                (_, []) => {}
                (_, &[point]) => plot.draw(&Circle::new(point, FINE, fill))?,
                (Style::Line, _) => plot.draw(&PathElement::new(path, pen))?,
                _ => plot.draw(&dashed(path, series))?,
            }
        }
        return Ok(());
    }
    for &(x, y) in series.points.iter().filter(|point| point.0.is_finite()) {
        match series.style {
            Style::Moments => plot.draw(&dashed(vec![(x, up.start), (x, up.end)], series))?,
            Style::Bars => plot.draw(&Rectangle::new([(x - half, 0.0), (x + half, y)], fill))?,
            Style::RunOuts => {
                let arrow = [(4, 0), (20, 0), (15, -3), (20, 0), (15, 3)];
                let arrow = PathElement::new(arrow.map(|(x, y)| (x * FINE, y * FINE)), pen);
                plot.draw(
                    &(EmptyElement::at((x, y)) + Circle::new((0, 0), 4 * FINE, pen) + arrow),
                )?;
            }
            _ => plot.draw(&Circle::new((x, y), 4 * FINE, fill))?,
        }
    }
    Ok(())
}
