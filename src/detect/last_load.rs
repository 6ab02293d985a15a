//! What only a whole record can show: where the specimen bore load for the last time, and whether
//! the motion then stood at that place or beyond it and met none.

use super::{
    Curves, Pair,
    evidence::{Break, Rule},
    judge::{RESIDUAL, value},
};

/// Cycles are coarse if the load's course bends by this share of the largest load at most rows.
const COARSE: f64 = 0.08;
/// Rows after the last load in which coarse cycles must show the break: two cycles or more.
const NEXT_ROWS: usize = 24;
/// Rows before it that show what load the whole specimen bore at each place.
const EARLIER_ROWS: usize = 200;
/// Shares of the largest load between which a slow tear is followed.
const BEARING: f64 = 0.5;
const SLACK: f64 = 0.15;

/// The stiffness, with the motion's sign, of a record with only a few rows a cycle, such as a list
/// of peaks and valleys. Each of its rows would pass for a glitch.
pub fn coarse_stiffness(pair: &Pair, largest: f64) -> Option<f64> {
    let bends = |values: &[f64]| -> Vec<f64> {
        values.windows(3).map(|three| three[0] - 2.0 * three[1] + three[2]).collect()
    };
    let (load, motion) = (bends(pair.load), bends(pair.motion?));
    let sharp = load.iter().zip(&motion).filter(|(load, _)| load.abs() > COARSE * largest);
    let mut slopes: Vec<f64> = sharp.map(|(a, b)| a / b).filter(|k| k.is_normal()).collect();
    if slopes.len() < (2 * load.len() / 5).max(8) {
        return None;
    }
    slopes.sort_by(f64::total_cmp);
    // Noise bends the load too, but the motion does not go with it.
    let [low, middle, high] = [1, 2, 3].map(|quarter| slopes[quarter * slopes.len() / 4]);
    (low * high > 0.0).then_some(middle)
}

pub fn in_coarse_cycles(
    curves: &Curves,
    pair: &Pair,
    (largest, stiffness): (f64, f64),
    drop: f64,
) -> Option<Break> {
    let after = |side: f64, share: f64| {
        let last = pair.load.iter().rposition(|load| side * load > share * largest)?;
        let (before, place) = (pair.load[last], value(pair.motion, last)?);
        let row = (last + 1..pair.load.len()).take(NEXT_ROWS).find(|&row| {
            let Some(motion) = value(pair.motion, row) else { return false };
            let due = before + stiffness * (motion - place);
            // A wide loop, or a channel that lags, has met little load at this place before.
            let as_far = |earlier: &usize| {
                value(pair.motion, *earlier)
                    .is_some_and(|m| stiffness * (m - motion) / before > -0.1)
            };
            let earlier = (last.saturating_sub(EARLIER_ROWS)..last).filter(as_far);
            let least = earlier.map(|earlier| pair.load[earlier] / before).fold(1.0, f64::min);
            let lacks = |load: &f64| load / before < (1.0 - drop) * least;
            due / before > 0.9
                && least > 0.0
                && pair.load[row] / before > -0.5
                && lacks(&pair.load[row])
                && pair.load[row..].iter().all(|load| load.is_nan() || load / before < 0.5)
        })?;
        Some(found(curves, pair, last, row, row))
    };
    let sides = [1.0, -1.0].into_iter();
    let breaks = sides.filter_map(|side| after(side, 0.6).or_else(|| after(side, RESIDUAL)));
    breaks.min_by_key(|found| found.at.row)
}

/// A load that dies away for good while the motion only ever goes on. `polarity` is the way that
/// the motion goes when the load grows, and `noise` is the motion's.
pub fn slow_tear(
    curves: &Curves,
    pair: &Pair,
    largest: f64,
    (polarity, noise): (f64, f64),
) -> Option<Break> {
    let last = pair.load.iter().rposition(|load| load.abs() > BEARING * largest)?;
    let side = pair.load[last].signum();
    let end = (last..pair.load.len()).find(|&row| side * pair.load[row] < SLACK * largest)?;
    let onward = |row| value(pair.motion, row).map(|motion| side * polarity * motion);
    let (start, furthest) = (onward(last)?, (last..=end).filter_map(onward).reduce(f64::max)?);
    let ran_on = onward(end)? > start + 5.0 * noise && onward(end)? > furthest - 3.0 * noise;
    let for_good =
        pair.load[end..].iter().all(|load| load.is_nan() || load.abs() < RESIDUAL * largest);
    let warming = value(curves.temperature, end).zip(value(curves.temperature, last));
    let heat = warming.is_some_and(|(b, a)| (b - a).abs() > 2.0);
    let same_cycle = curves.stamp(end).cycle <= curves.stamp(last).cycle.saturating_add(1);
    // A fall of a row or two is for the rules that can tell it from a glitch or a lagging channel.
    if !(ran_on && for_good && same_cycle && end >= last + 3) || heat {
        return None;
    }
    let top = (0..=last).rev().find(|&row| side * pair.load[row] > 0.9 * largest).unwrap_or(last);
    let loss = |row: &usize| side * (pair.load[row - 1] - pair.load[*row]);
    let falls = (top + 1..=end).filter(|row| loss(row).is_finite());
    let steepest = falls.max_by(|a, b| loss(a).total_cmp(&loss(b)))?;
    Some(found(curves, pair, last.min(steepest - 1), steepest, end))
}

fn found(curves: &Curves, pair: &Pair, from: usize, at: usize, to: usize) -> Break {
    Break {
        at: curves.stamp(at),
        rule: Rule::Tear,
        before: pair.load[from],
        after: pair.load[to],
        moved: value(pair.motion, to).zip(value(pair.motion, from)).map(|(b, a)| b - a),
        temperature: value(curves.temperature, at),
    }
}
