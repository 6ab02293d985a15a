//! All channels against time, for the strip chart.

use std::ops::RangeInclusive;

use axum::{
    Json,
    extract::{Path, State},
};
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::{Plottable, Which, range};
use crate::{
    engine::Event,
    rig::Rig,
    server::{
        App,
        fault::{Answer, Query},
    },
    store::{self, Bucket, Reader, Run},
};

const BUCKETS: usize = 1000;
const MOST_BUCKETS: usize = 4000;
const MOST_MARKS: usize = 200;
/// A pause is sampled every 10 s, which is no gap.
const LONGEST_STEP: f64 = 11.0;
/// Nor is a poll that came a little late.
const SHORTEST_GAP: f64 = 0.2;
/// The kinds of event that begin and end a pause, and a time without samples.
const PAUSES: [&[&str]; 2] = [&["paused"], &["resumed", "unloading", "interrupted", "finished"]];
const OUTAGES: [&[&str]; 2] = [&["link-lost", "interrupted"], &["link-restored", "resumed"]];

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
#[serde(deny_unknown_fields)]
pub struct View {
    /// Seconds into the run.
    from: Option<f64>,
    to: Option<f64>,
    /// About how many stretches of time to give: 1,000 by default, 4,000 at most.
    buckets: Option<usize>,
}

/// Stretches of time, each with its least and greatest values. Close up, each is one sample.
#[derive(Serialize, ToSchema)]
pub struct Series {
    from_s: Vec<f64>,
    to_s: Vec<f64>,
    /// The indices of the stretches before which samples are missing.
    gaps: Vec<usize>,
    channels: Vec<Extremes>,
    /// The start and the end of each pause in the range.
    pauses: Vec<[f64; 2]>,
    /// Its latest 200 events but for steps and commands, and its steps if they are as few.
    events: Vec<Event>,
    /// How far the run has been stored.
    duration_s: f64,
}

#[derive(Serialize, ToSchema)]
pub struct Extremes {
    #[serde(flatten)]
    channel: Plottable,
    /// The size of one count; zero for a float, or if it is not known.
    resolution: f32,
    min: Vec<Option<f32>>,
    max: Vec<Option<f32>>,
}

/// The times from each event of one sort to the next of another, or else to `end`.
fn periods(events: &[Event], [opening, closing]: [&[&str]; 2], end: f64) -> Vec<[f64; 2]> {
    let (mut periods, mut since) = (Vec::new(), None);
    for Event { kind, time_s, .. } in events {
        if opening.contains(&kind.as_str()) {
            since.get_or_insert(*time_s);
        } else if closing.contains(&kind.as_str()) {
            periods.extend(since.take().map(|since| [since, *time_s]));
        }
    }
    periods.extend(since.map(|since| [since, end.max(since)]));
    periods
}

/// The usual time between a run's samples; none for a file, whose rate may vary.
fn pace(run: &Run, rig: Option<&Rig>) -> Option<f64> {
    let poll = rig?.poll;
    let standing = &run.summary.standing;
    poll.or(Some((standing.duration_s - standing.paused_s) / standing.samples.max(1) as f64))
}

fn gaps(buckets: &[Bucket], events: &[Event], pace: Option<f64>) -> Vec<usize> {
    let [pauses, outages] = [PAUSES, OUTAGES].map(|kinds| periods(events, kinds, f64::INFINITY));
    let holes = || buckets.windows(2).map(|pair| (pair[0].to, pair[1].from));
    let mut lengths: Vec<f64> = holes().map(|(from, to)| to - from).collect();
    lengths.sort_by(f64::total_cmp);
    let usual = lengths.get(lengths.len().saturating_sub(1) / 2).copied().unwrap_or_default();
    let longest = LONGEST_STEP.max(4.0 * pace.unwrap_or(usual));
    let shortest = pace.map_or(longest, |pace| SHORTEST_GAP.max(4.0 * pace));
    let is_gap = |(from, to): (f64, f64)| {
        let during = |times: &[[f64; 2]]| times.iter().any(|time| time[0] < to && from < time[1]);
        to - from > if during(&pauses) && !during(&outages) { longest } else { shortest }
    };
    (1..).zip(holes()).filter(|(_, hole)| is_gap(*hole)).map(|(index, _)| index).collect()
}

fn read(
    reader: &Reader,
    run: &Run,
    range: RangeInclusive<f64>,
    most: usize,
) -> store::Result<Series> {
    let (number, duration_s) = (run.summary.run, run.summary.standing.duration_s);
    let buckets = reader.overview(run, range.clone(), most)?;
    let turning =
        |kind: &str| [PAUSES, OUTAGES].as_flattened().iter().any(|kinds| kinds.contains(&kind));
    let turns = reader.latest_events(number, 0.0..=f64::INFINITY, turning, super::MOST_EVENTS)?;
    let mut pauses = periods(&turns, PAUSES, duration_s);
    pauses.retain(|[from, to]| from <= range.end() && to >= range.start());
    let notable = |kind: &str| !matches!(kind, "step" | "command");
    let mut events = reader.latest_events(number, range.clone(), notable, MOST_MARKS)?;
    let steps = reader.latest_events(number, range, |kind| kind == "step", MOST_MARKS + 1)?;
    if steps.len() <= MOST_MARKS {
        events.extend(steps);
        events.sort_by(|a, b| a.time_s.total_cmp(&b.time_s));
    }
    let rig = run.files.rig.as_ref().and_then(|source| Rig::parse(source).ok());
    let recorded = run.layout.columns.iter().enumerate().filter(|(_, c)| !c.terms.is_empty());
    let channels = recorded.map(|(index, column)| {
        let shown = |value: f64| (value / column.dimension.display().1) as f32;
        let ends = |bucket: &Bucket| {
            let ends = bucket.extremes.get(index).copied().flatten();
            ends.map(|(low, high)| (shown(low), shown(high))).unzip()
        };
        let (min, max) = buckets.iter().map(ends).unzip();
        let measured = rig.iter().flat_map(|rig| &rig.measurements).find(|m| m.name == column.name);
        let resolution = shown(measured.map_or(0.0, |measured| measured.resolution));
        Extremes { channel: Plottable::new(&column.name, column.dimension), resolution, min, max }
    });
    Ok(Series {
        from_s: buckets.iter().map(|bucket| bucket.from).collect(),
        to_s: buckets.iter().map(|bucket| bucket.to).collect(),
        gaps: gaps(&buckets, &turns, pace(run, rig.as_ref())),
        channels: channels.collect(),
        pauses,
        events,
        duration_s,
    })
}

/// Every channel against time, thinned without losing a peak
#[utoipa::path(get, path = "/api/v1/runs/{run}/series", tag = "Runs", params(Which, View),
    responses((status = 200, description = "The series", body = Series)))]
pub async fn series(
    State(app): State<App>,
    Path(which): Path<Which>,
    Query(view): Query<View>,
) -> Answer<Json<Series>> {
    let own = app.clone();
    let job = move |_| {
        let ((reader, run), range) = (which.open(&own)?, range(view.from, view.to)?);
        let most = view.buckets.unwrap_or(BUCKETS).clamp(1, MOST_BUCKETS);
        Ok(Json(read(&reader, &run, range, most)?))
    };
    app.lanes.views.run(job).await
}

#[cfg(test)]
mod tests {
    use super::*;

    fn samples(times: &[f64]) -> Vec<Bucket> {
        times.iter().map(|&time| Bucket { from: time, to: time, extremes: Vec::new() }).collect()
    }

    #[test]
    fn a_lost_link_leaves_a_gap_and_a_pause_does_not() {
        let events = [("link-lost", 0.3), ("link-restored", 0.8), ("paused", 0.86)];
        let events = events.map(|(kind, time)| Event::new(time, kind, ""));
        let buckets = samples(&[0.0, 0.02, 0.04, 0.06, 0.8, 0.82, 0.84, 0.86, 10.86, 60.0]);
        assert_eq!(gaps(&buckets, &events, Some(0.02)), [4, 9]);
    }

    #[test]
    fn a_slow_logger_is_joined_up() {
        assert_eq!(gaps(&samples(&[0.0, 60.0, 120.0, 180.0, 900.0]), &[], None), [4]);
    }
}
