//! One of several columns that suit a role equally well.

use super::{columns::Role, table::Column, words::Name};

/// A channel that shows less than this share of another's range has no sensor at work.
const IDLE: f64 = 0.02;

/// `equals` is in the file's order and not empty. `force` is the force's column, if that is settled.
pub fn choose(columns: &[Column], equals: &[usize], role: Role, force: Option<usize>) -> usize {
    let name = |index: usize| &columns[index].heading.name;
    let is_upper = |index: usize| Name::new(name(index)).is_upper();
    let candidates = || equals.iter().copied();
    let bounds = |index: usize| {
        let Column { heading, values, .. } = &columns[index];
        let internal = |value| heading.unit.as_ref().map_or(value, |unit| unit.internal(value));
        [f64::min, f64::max].map(|pick| values.iter().copied().reduce(pick).map_or(0.0, internal))
    };

    // Of a cycle's two ends, the one with more load shows the break.
    let end = || match (role, force) {
        (Role::Force | Role::Stress | Role::Torque, None) => {
            let size = |index| bounds(index).map(f64::abs).into_iter().fold(0.0, f64::max);
            // At equal amplitudes that is the end in tension.
            let weight =
                |index| size(index) * if is_upper(index) == Some(true) { 1.5 } else { 1.0 };
            let ends = candidates().filter(|&index| is_upper(index).is_some());
            ends.rev().max_by(|a, b| weight(*a).total_cmp(&weight(*b)))
        }
        _ => {
            let end = is_upper(force?)?;
            candidates().find(|&index| is_upper(index) == Some(end))
        }
    };
    // Specimens side by side repeat their headings.
    let same_specimen = || {
        let force = force?;
        let before = (0..force).filter(|&index| name(index) == name(force)).count();
        candidates()
            .filter(|&index| name(index) == name(equals[0]))
            .nth(before)
            .filter(|_| before > 0)
    };
    let at_work = || {
        let range = |index| bounds(index)[1] - bounds(index)[0];
        let widest = candidates().map(range).fold(0.0, f64::max);
        let judged = matches!(role, Role::Force | Role::Stroke);
        candidates().find(|&index| {
            judged && (columns[index].heading.unit.is_none() || range(index) >= IDLE * widest)
        })
    };
    end().or_else(same_specimen).or_else(at_work).unwrap_or(equals[0])
}
