//! A record that ends on its break. Testing machines stop as soon as the load has fallen by a
//! fifth or so, which leaves no samples to agree.

use super::{
    Curves, Pair,
    axis::Axis,
    collapse::FASTER,
    evidence::{Break, Rule},
    judge::{RESIDUAL, range, value},
};

/// The share of the load that must be lost.
const LOSS: f64 = 0.2;
/// It must be lost within this share of the travel. Necking takes several times as much.
const TRAVEL: f64 = 0.02;
/// And within this share of the record, or these rows.
const TAIL: f64 = 0.05;
const LAST_ROWS: usize = 3;

/// Falls like the last one that make it a habit of the specimen.
const HABIT: usize = 3;

pub fn collapse(curves: &Curves, pair: &Pair, axis: &Axis, largest: f64) -> Option<Break> {
    let rows: Vec<usize> = (0..pair.load.len()).filter(|&row| pair.load[row].is_finite()).collect();
    // The test may end before its record: the machine drives back empty, or stands still.
    let emptied = rows.iter().rposition(|&row| pair.load[row].abs() > RESIDUAL * largest);
    let stopped = rows.last().and_then(|&end| value(pair.motion, end)).and_then(|rest| {
        let band = 4.0 * axis.signals.motion.noise();
        rows.iter()
            .rposition(|&row| value(pair.motion, row).is_some_and(|m| (m - rest).abs() > band))
    });
    let for_good = |count: &usize| {
        let (kept, later) = rows.split_at(*count);
        let end = kept.last().map_or(0.0, |&row| pair.load[row].abs());
        later.iter().all(|&row| pair.load[row].abs() < end + 0.1 * largest)
    };
    // Relaxation also begins as the motion stops, but is never much faster than the loading was.
    let drops = |count: &usize| {
        let rows = rows.get(count.saturating_sub(3 + LAST_ROWS)..*count).unwrap_or_default();
        let mut losses =
            rows.windows(2).map(|two| pair.load[two[0]].abs() - pair.load[two[1]].abs());
        losses.any(|loss| loss > FASTER * axis.fastest_loading())
    };
    let earlier = [emptied.map(|at| at + 2), stopped.map(|at| at + 2 + LAST_ROWS).filter(drops)];
    let earlier =
        earlier.into_iter().flatten().filter(|count| *count < rows.len()).filter(for_good);
    let mut counts = [rows.len()].into_iter().chain(earlier);
    counts.find_map(|count| {
        let found = on_the_last(&rows[..count], curves, pair, axis, largest)?;
        // Without a motion, only the end of the record speaks for a break.
        (count == rows.len() || found.moved.is_some()).then_some(found)
    })
}

fn on_the_last(
    rows: &[usize],
    curves: &Curves,
    pair: &Pair,
    axis: &Axis,
    largest: f64,
) -> Option<Break> {
    let (&first, &end) = rows.first().zip(rows.last())?;
    let signals = &axis.signals;
    let elapsed = |from| value(curves.time, end).zip(value(curves.time, from)).map(|(b, a)| b - a);
    // A very short record has not shown its noise.
    let floor = signals.floor.min(0.2 * largest);
    let travel = pair.motion.map(range).map_or(0.0, |(low, high)| high - low);
    let tail = ((TAIL * rows.len() as f64) as usize).max(3 * LAST_ROWS);

    let falls = rows.windows(3).rev().zip(0..=tail).skip(1).filter_map(|(three, steps)| {
        let from = three[2];
        let (before, after) = (pair.load[from], pair.load[end]);
        let (side, lost) = (before.signum(), 1.0 - after / before);
        let no_glitch = three.iter().all(|&row| pair.load[row] / before > 0.4);
        let near = steps <= LAST_ROWS;
        let brief = near || elapsed(from).zip(elapsed(first)).is_none_or(|(a, b)| a <= TAIL * b);
        let warming = value(curves.temperature, end).zip(value(curves.temperature, from));
        let heat = !near && warming.is_some_and(|(b, a)| (b - a).abs() > 2.0);
        let large = before.abs() > RESIDUAL * largest;
        let beyond_noise = lost * before.abs() > 0.5 * floor;
        let cycle = |row| curves.stamp(row).cycle;
        let skipped = cycle(end) > cycle(from).saturating_add(1) && cycle(three[1]) == cycle(from);
        if !(large && !skipped && no_glitch && brief && !heat && lost >= LOSS && beyond_noise) {
            return None;
        }

        let loss = lost * before.abs();
        let sudden = loss / steps as f64 > FASTER * axis.fastest_loading();
        let total = near && lost >= 0.75;
        let moved = value(pair.motion, end).zip(value(pair.motion, from)).map(|(b, a)| b - a);
        let secant = || {
            let stretch = value(pair.motion, from)? - value(pair.motion, first)?;
            Some(((before - pair.load[first]) / stretch).abs()).filter(|k| k.is_normal())
        };
        // A record of peaks alone never shows the elastic line, which spans no more than its travel.
        let least = || Some(before.abs() / travel).filter(|k| k.is_normal());
        let guess = || secant().into_iter().chain(least()).reduce(f64::max);
        let broken = match moved.zip(signals.stiffness.value().or_else(guess)) {
            Some(_) if pair.on_specimen && total && sudden => true,
            Some((moved, stiffness)) => {
                let out =
                    value(pair.motion, from).zip(value(pair.motion, first)).map(|(b, a)| b - a);
                let forward = match out.filter(|_| signals.stiffness.value().is_none()) {
                    Some(out) => out.signum(),
                    None => side * signals.stiffness.polarity(),
                };
                let onward = |row| value(pair.motion, row).map(|motion| forward * motion);
                let furthest = (from..=end).filter_map(onward).fold(f64::NEG_INFINITY, f64::max);
                let noise = signals.motion.noise();
                let back = furthest - onward(end)? - 3.0 * noise;
                let ran_on = forward * moved > 3.0 * noise;
                let steep = forward * moved <= TRAVEL * travel || steps == 1 || total;
                let telling = loss > 6.0 * noise * stiffness;
                back * stiffness < 0.05 * loss && steep && (ran_on || sudden || total && telling)
            }
            None => sudden,
        };
        broken.then_some((from, moved))
    });
    let (from, moved) = falls
        .take(64)
        .max_by(|a, b| pair.load[a.0].abs().total_cmp(&pair.load[b.0].abs()).then(a.0.cmp(&b.0)))?;

    let side = pair.load[from].signum();
    let fall = &rows[rows.partition_point(|&row| row < from)..];
    if is_habit(pair, &rows[..=rows.len() - fall.len()], fall, side * signals.stiffness.polarity())
    {
        return None;
    }
    let losses =
        || fall.windows(2).map(|two| (two[1], side * (pair.load[two[0]] - pair.load[two[1]])));
    let steepest = losses().map(|(_, loss)| loss).fold(0.0, f64::max);
    let (onset, _) = losses().find(|(_, loss)| *loss >= steepest / 3.0)?;
    Some(Break {
        at: curves.stamp(onset),
        rule: Rule::LastRows,
        before: pair.load[from],
        after: pair.load[end],
        moved,
        temperature: value(curves.temperature, onset),
    })
}

/// Whether the specimen has often come back from falls as deep and quick as this one, as in stick-slip.
fn is_habit(pair: &Pair, earlier: &[usize], fall: &[usize], forward: f64) -> bool {
    let shares = |rows: &[usize]| {
        let (&from, &to) = rows.first().zip(rows.last())?;
        let moved = value(pair.motion, to)? - value(pair.motion, from)?;
        Some((pair.load[from], pair.load[to], forward * moved))
    };
    let Some((before, after, _)) = shares(fall) else { return false };
    let alike = |rows: &&[usize]| {
        shares(rows).is_some_and(|(a, b, moved)| {
            (a - b) / (before - after) > 0.7 && a / before > 0.7 && moved >= 0.0
        })
    };
    let starts: Vec<usize> =
        earlier.windows(fall.len()).filter(alike).map(|rows| rows[0]).collect();
    // A load that is all but gone is no habit, whatever glitches went before.
    after / before > RESIDUAL && starts.chunk_by(|a, b| b - a <= fall.len()).count() >= HABIT
}
