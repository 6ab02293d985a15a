//! Any channel against any other.

use std::io;

use axum::{
    Json,
    extract::{Path, State},
};
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::{Plottable, Which, range};
use crate::{
    analysis::{Cycling, MEASURES, Point, Quantity, Signal, Spans, Subject, System},
    report::Curves,
    server::{
        App,
        fault::{Answer, Fault, Query},
        work::Interest,
    },
    store,
};

const MOST_CURVES: usize = 8;
/// The samples of this many seconds are read quickly enough not to wait behind a week's.
const SHORT: f64 = 1900.0;

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
#[serde(deny_unknown_fields)]
pub struct Wanted {
    /// A channel of the run, `time` or `cycle`.
    x: String,
    /// Up to eight channels, with commas between them; against `cycle`, also measures.
    y: String,
    /// Seconds into the run.
    from: Option<f64>,
    to: Option<f64>,
}

#[derive(Serialize, ToSchema)]
pub struct Plot {
    x: Plottable,
    curves: Vec<Curve>,
    /// How far the samples were read.
    to_s: f64,
}

#[derive(Serialize, ToSchema)]
pub struct Curve {
    #[serde(flatten)]
    channel: Plottable,
    /// Pairs of x and y; null where the line must be lifted.
    points: Vec<Option<[f64; 2]>>,
}

impl Curve {
    pub fn new(name: &str, (across, up): (Quantity, Quantity), points: &[Point]) -> Self {
        let [x_unit, y_unit] = [across, up].map(|quantity| System::Si.unit(quantity));
        let tidy = |value: f64| (value * 1e6).round() / 1e6;
        let point = |&(x, y): &Point| {
            (x + y).is_finite().then(|| [x_unit.convert(x), y_unit.convert(y)].map(tidy))
        };
        Self { channel: Plottable::new(name, up), points: points.iter().map(point).collect() }
    }
}

fn of_samples(
    subject: &Subject,
    spans: &Spans,
    (x, ys): (&Signal, &[&Signal]),
    interest: &Interest,
) -> store::Result<Vec<Curve>> {
    let mut curves: Vec<Curves> = ys.iter().map(|_| Curves::against(x)).collect();
    subject.scan(spans, |row| {
        for (curve, y) in curves.iter_mut().zip(ys) {
            curve.push(x.value(row).zip(y.value(row)), row.after_gap);
        }
        if interest.is_lost() { Err(io::Error::other("nobody is waiting").into()) } else { Ok(()) }
    })?;
    let curve = |(curve, y): (&Curves, &&Signal)| {
        Curve::new(&y.name, (x.dimension.into(), y.dimension.into()), &curve.points())
    };
    Ok(curves.iter().zip(ys).map(curve).collect())
}

fn draw(subject: &Subject, wanted: &Wanted, interest: &Interest) -> Answer<Plot> {
    let range = range(wanted.from, wanted.to)?;
    let (spans, x) = (Spans::one(*range.start(), *range.end()), subject.signals.named(&wanted.x)?);
    if wanted.y.split(',').count() > MOST_CURVES {
        return Err(Fault::malformed(format!("`y` names more than {MOST_CURVES} channels")));
    }
    let (mut measures, mut signals) = (Vec::new(), Vec::new());
    for name in wanted.y.split(',') {
        match MEASURES.iter().position(|measure| measure.0 == name).filter(|_| x.name == "cycle") {
            Some(index) => measures.push(index),
            None => signals.push(subject.signals.named(name)?),
        }
    }
    let mut curves = Vec::new();
    if !signals.is_empty() {
        curves = of_samples(subject, &spans, (x, &signals), interest)?;
    }
    if !measures.is_empty() {
        let cycling = Cycling::of(subject, &spans)?;
        curves.extend(measures.into_iter().map(|index| {
            let (name, _, quantity) = MEASURES[index];
            Curve::new(name, (x.dimension.into(), quantity), &cycling.curves[index].points())
        }));
    }
    let to_s = range.end().min(subject.run.summary.standing.duration_s);
    Ok(Plot { x: Plottable::new(&x.name, x.dimension), curves, to_s })
}

/// Channels against any other, or peaks and stiffness by cycle
#[utoipa::path(get, path = "/api/v1/runs/{run}/plot", tag = "Runs", params(Which, Wanted),
    responses((status = 200, description = "The curves, thinned to what can be drawn", body = Plot)))]
pub async fn plot(
    State(app): State<App>,
    Path(which): Path<Which>,
    Query(wanted): Query<Wanted>,
) -> Answer<Json<Plot>> {
    let short = wanted.to.is_some_and(|to| to - wanted.from.unwrap_or_default() <= SHORT);
    let (lane, own) = (if short { &app.lanes.views } else { &app.lanes.plots }, app.clone());
    lane.run(move |interest| Ok(Json(draw(&which.subject(&own)?, &wanted, &interest)?))).await
}
