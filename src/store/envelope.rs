//! Extremes by stretch of time, so that a week can be drawn without reading a week of samples.

use std::{collections::BTreeMap, ops::RangeInclusive};

use rusqlite::{Connection, OptionalExtension};

use super::{Reader, Result, Run, TICKS_A_SECOND, key, time_of};

/// Stretches of about 5 s and about 5 min.
const SHIFTS: [u32; 2] = [19, 25];
/// Stored stretches serve a view once it spans this many; fewer would look coarse.
const ENOUGH: f64 = 300.0;
/// They also do where a fast poll would make a view read more samples than this.
const MOST_SAMPLES: f64 = 100_000.0;

/// Each column's least and greatest value in a stretch of time.
#[derive(Clone, Debug, PartialEq)]
pub struct Bucket {
    pub from: f64,
    pub to: f64,
    pub extremes: Vec<Option<(f64, f64)>>,
}

type Extremes = Vec<Option<(f64, f64)>>;

fn widen(extremes: &mut Extremes, more: impl Iterator<Item = Option<(f64, f64)>>) {
    for (index, new) in more.enumerate() {
        match (extremes.get_mut(index), new) {
            (None, _) => extremes.push(new),
            (Some(Some(old)), Some(new)) => *old = (old.0.min(new.0), old.1.max(new.1)),
            (Some(old), _) => *old = old.or(new),
        }
    }
}

fn decode(blob: &[u8]) -> impl Iterator<Item = Option<(f64, f64)>> {
    let floats = blob.as_chunks::<4>().0.as_chunks::<2>().0.iter();
    floats
        .map(|pair| pair.map(|bytes| f64::from(f32::from_le_bytes(bytes))))
        .map(|[low, high]| (low <= high).then_some((low, high)))
}

/// What one transaction adds to the stored extremes.
#[derive(Default)]
pub(super) struct Envelopes(BTreeMap<i64, Extremes>);

impl Envelopes {
    pub fn add(&mut self, key: i64, values: impl Iterator<Item = Option<f64>>) {
        let stretch = self.0.entry(key >> SHIFTS[0] << SHIFTS[0]).or_default();
        widen(stretch, values.map(|value| value.map(|value| (value, value))));
    }

    pub fn save(self, connection: &Connection) -> Result<()> {
        let mut read = connection
            .prepare_cached("SELECT extremes FROM envelopes WHERE shift = ? AND id = ?")?;
        let mut write = connection.prepare_cached("REPLACE INTO envelopes VALUES (?, ?, ?)")?;
        for (key, mut extremes) in self.0 {
            for shift in SHIFTS {
                let id = key >> shift << shift;
                let old: Option<Vec<u8>> = read.query_row((shift, id), |r| r.get(0)).optional()?;
                widen(&mut extremes, decode(&old.unwrap_or_default()));
                let blob: Vec<u8> = (extremes.iter())
                    .flat_map(|pair| <[f64; 2]>::from(pair.unwrap_or((f64::NAN, f64::NAN))))
                    .flat_map(|value| (value as f32).to_le_bytes())
                    .collect();
                write.execute((shift, id, blob))?;
            }
        }
        Ok(())
    }
}

impl Reader {
    /// A run in at most about `most` buckets, none of which loses a peak. Where samples are
    /// sparser than that, each is a bucket of its own; where there are none, there is no bucket.
    pub fn overview(
        &self,
        run: &Run,
        range: RangeInclusive<f64>,
        most: usize,
    ) -> Result<Vec<Bucket>> {
        let from = range.start().max(0.0);
        let to = range.end().min(run.summary.standing.duration_s + 1.0).max(from);
        let width = (to - from).max(1e-5) / most.max(1) as f64;
        let mut buckets: BTreeMap<i64, Bucket> = BTreeMap::new();
        let mut add = |start: f64, end: f64, more: &mut dyn Iterator<Item = Option<(f64, f64)>>| {
            let new = || Bucket { from: start, to: end, extremes: Vec::new() };
            let bucket = buckets.entry(((start - from) / width) as i64).or_insert_with(new);
            (bucket.from, bucket.to) = (bucket.from.min(start), bucket.to.max(end));
            widen(&mut bucket.extremes, more);
        };
        let length = |shift: u32| f64::from(1u32 << shift) / TICKS_A_SECOND;
        let stored = SHIFTS.into_iter().rfind(|&shift| to - from >= ENOUGH * length(shift));
        let standing = &run.summary.standing;
        let expected = standing.samples as f64 * (to - from) / (standing.duration_s + 1.0);
        let dense = expected > MOST_SAMPLES && to - from >= ENOUGH / 5.0 * length(SHIFTS[0]);
        let stored = stored.or(dense.then_some(SHIFTS[0]));
        let shift = stored.unwrap_or(SHIFTS[0]);
        let id = |time: f64| key(run.summary.run, time) >> shift << shift;
        let mut seen = vec![id(from), id(to)];
        if stored.is_none() {
            self.samples(run, from..=to, |point| {
                if seen.last() != Some(&id(point.time)) {
                    seen.push(id(point.time));
                }
                add(point.time, point.time, &mut point.values.iter().map(|v| v.map(|v| (v, v))));
                Result::Ok(())
            })?;
        }
        // Close up, the stored extremes stand in for waveforms that were thinned away.
        let sql = "SELECT id, extremes FROM envelopes WHERE shift = ? AND id BETWEEN ? AND ?";
        let mut statement = self.connection.prepare_cached(sql)?;
        let range = (shift, id(from), id(to));
        for row in statement.query_map(range, |row| <(i64, Vec<u8>)>::try_from(row))? {
            let (id, blob) = row?;
            if stored.is_some() || !seen.contains(&id) {
                add(time_of(id), (time_of(id) + length(shift)).min(to), &mut decode(&blob));
            }
        }
        Ok(buckets.into_values().collect())
    }
}
