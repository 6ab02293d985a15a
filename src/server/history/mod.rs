//! Stored runs, the one that is going among them.

pub mod downloads;
pub mod plot;
pub mod series;

use std::ops::RangeInclusive;

use axum::{
    Json,
    extract::{Path, State},
};
use jiff::{Timestamp, civil::Date, tz::TimeZone};
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::{
    App,
    fault::{Answer, Fault, Query},
};
use crate::{
    analysis::{Geometry, MEASURES, Quantity, Subject, System, label},
    engine::Event,
    store::{Reader, Run, Summary},
};

const MOST_EVENTS: usize = 10_000;

/// A text matches where it is contained, in any letter case.
#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
#[serde(deny_unknown_fields)]
pub struct Search {
    /// Each of these words is in the specimen, programme, operator or outcome, or is the number.
    q: Option<String>,
    specimen: Option<String>,
    programme: Option<String>,
    operator: Option<String>,
    /// Begun on or after this date in the daemon's time zone, or this moment with its offset.
    since: Option<String>,
    /// Begun on or before it.
    until: Option<String>,
    /// Only the latest so many.
    limit: Option<usize>,
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Path)]
pub struct Which {
    /// A run's number, or `last`.
    run: String,
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
#[serde(deny_unknown_fields)]
pub struct Part {
    /// Seconds into the run.
    from: Option<f64>,
    to: Option<f64>,
    /// Only the latest so many; 10,000 at most.
    limit: Option<usize>,
}

/// Something that can be plotted.
#[derive(Serialize, ToSchema)]
pub struct Plottable {
    name: String,
    label: String,
    unit: &'static str,
}

#[derive(Serialize, ToSchema)]
pub struct Details {
    #[serde(flatten)]
    summary: Summary,
    /// Recorded, or worked out from what was.
    channels: Vec<Plottable>,
    /// What has one value a cycle.
    measures: Vec<Plottable>,
    /// When the break first showed.
    fracture_s: Option<f64>,
    /// False for a file without a time, whose rows stand a nominal second apart.
    timed: bool,
    /// The run's own copy.
    programme_text: Option<String>,
    parameters: indexmap::IndexMap<String, String>,
}

impl Plottable {
    pub fn new(name: &str, quantity: impl Into<Quantity>) -> Self {
        let measure = MEASURES.iter().find(|measure| measure.0 == name);
        let label = measure.map_or_else(|| label(name), |measure| measure.1.into());
        Self { name: name.into(), label, unit: System::Si.unit(quantity).symbol }
    }
}

impl Which {
    fn open(&self, app: &App) -> Answer<(Reader, Run)> {
        let reader = Reader::open(app.handle.data())?;
        let run = reader.find(&self.run).map_err(|error| Fault::from(error).missing())?;
        Ok((reader, run))
    }

    fn subject(&self, app: &App) -> Answer<Subject> {
        let reader = Reader::open(app.handle.data())?;
        Subject::open(reader, &self.run, Geometry::default()).map_err(|e| Fault::from(e).missing())
    }
}

/// The whole run by default.
fn range(from: Option<f64>, to: Option<f64>) -> Answer<RangeInclusive<f64>> {
    let (from, to) = (from.unwrap_or(0.0), to.unwrap_or(f64::INFINITY));
    if from.is_finite() && from <= to {
        return Ok(from.max(0.0)..=to.max(0.0));
    }
    Err(Fault::malformed("`from` and `to` are seconds into the run, in that order"))
}

/// A moment, or the first or the last one of a day.
fn moment(text: &str, last: bool) -> Answer<Timestamp> {
    let of_day = || {
        let date: Date = text.parse().ok()?;
        let time = if last { date.at(23, 59, 59, 999_999_999) } else { date.at(0, 0, 0, 0) };
        Some(time.to_zoned_datetime(TimeZone::system()).ok()?.timestamp())
    };
    let fault = || Fault::malformed("write a date as 2026-03-31, or as 2026-03-31T18:00:00Z");
    text.parse().ok().or_else(of_day).ok_or_else(fault)
}

impl Search {
    fn matches(&self, run: &Summary) -> bool {
        let has = |text: &str, part: &str| text.to_lowercase().contains(&part.to_lowercase());
        let fields = [
            (&run.specimen, &self.specimen),
            (&run.programme, &self.programme),
            (&run.operator, &self.operator),
        ];
        let anywhere = |word: &str| {
            word.parse() == Ok(run.run)
                || has(&run.standing.verdict(), word)
                || fields.iter().any(|field| has(field.0, word))
        };
        fields.iter().all(|(text, part)| part.as_ref().is_none_or(|part| has(text, part.trim())))
            && self.q.iter().flat_map(|words| words.split_whitespace()).all(anywhere)
    }
}

/// Find runs
#[utoipa::path(get, path = "/api/v1/runs", tag = "Runs", params(Search), responses(
    (status = 200, description = "Oldest first, as `piperig runs --json`", body = Vec<Summary>)))]
pub async fn runs(
    State(app): State<App>,
    Query(search): Query<Search>,
) -> Answer<Json<Vec<Summary>>> {
    let data = app.handle.data().to_owned();
    let job = move |_| {
        let since = search.since.as_deref().map_or(Ok(Timestamp::MIN), |t| moment(t, false))?;
        let until = search.until.as_deref().map_or(Ok(Timestamp::MAX), |t| moment(t, true))?;
        let mut runs = Reader::open(&data)?.runs()?;
        runs.retain(|run| search.matches(run) && (since..=until).contains(&run.moment(0.0)));
        runs.drain(..runs.len().saturating_sub(search.limit.unwrap_or(usize::MAX)));
        Ok(Json(runs))
    };
    app.lanes.views.run(job).await
}

/// One run, with its programme and what can be plotted of it
#[utoipa::path(get, path = "/api/v1/runs/{run}", tag = "Runs", params(Which),
    responses((status = 200, description = "The run", body = Details)))]
pub async fn run(State(app): State<App>, Path(which): Path<Which>) -> Answer<Json<Details>> {
    let own = app.clone();
    let job = move |_| {
        let subject = which.subject(&own)?;
        let channels = subject.signals.all().iter().map(|s| Plottable::new(&s.name, s.dimension));
        Ok(Json(Details {
            channels: channels.collect(),
            measures: MEASURES.iter().map(|(name, _, of)| Plottable::new(name, *of)).collect(),
            fracture_s: subject.fracture_time(),
            timed: subject.is_timed(),
            programme_text: subject.run.files.programme.map(|source| source.text),
            parameters: subject.run.files.parameters.into_iter().collect(),
            summary: subject.run.summary,
        }))
    };
    app.lanes.views.run(job).await
}

/// A run's events
#[utoipa::path(get, path = "/api/v1/runs/{run}/events", tag = "Runs", params(Which, Part),
    responses((status = 200, description = "Oldest first", body = Vec<Event>)))]
pub async fn events(
    State(app): State<App>,
    Path(which): Path<Which>,
    Query(part): Query<Part>,
) -> Answer<Json<Vec<Event>>> {
    let own = app.clone();
    let job = move |_| {
        let ((reader, run), range) = (which.open(&own)?, range(part.from, part.to)?);
        let most = part.limit.unwrap_or(MOST_EVENTS).min(MOST_EVENTS);
        Ok(Json(reader.latest_events(run.summary.run, range, |_| true, most)?))
    };
    app.lanes.views.run(job).await
}
