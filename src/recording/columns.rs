//! Which column is what, by its unit and its name.

use std::fmt::Write;

use super::{
    Choices, Recording, Series, rivals, specimen,
    table::{Column, Table},
    words::Name,
};
use crate::{
    input::Refusal,
    units::{Dimension, significant},
};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Time,
    Force,
    Stress,
    Torque,
    Stroke,
    Strain,
    Twist,
    Temperature,
    Cycle,
}

impl Role {
    /// In the order in which they pick their columns.
    pub const ALL: [Self; 9] = [
        Self::Time,
        Self::Force,
        Self::Stress,
        Self::Torque,
        Self::Stroke,
        Self::Strain,
        Self::Twist,
        Self::Temperature,
        Self::Cycle,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Self::Time => "time",
            Self::Force => "force",
            Self::Stress => "stress",
            Self::Torque => "torque",
            Self::Stroke => "stroke",
            Self::Strain => "strain",
            Self::Twist => "twist",
            Self::Temperature => "temperature",
            Self::Cycle => "cycle",
        }
    }

    fn dimension(self) -> Dimension {
        match self {
            Self::Time => Dimension::Time,
            Self::Force => Dimension::Force,
            Self::Stress => Dimension::Pressure,
            Self::Torque => Dimension::Torque,
            Self::Stroke => Dimension::Length,
            Self::Strain => Dimension::Ratio,
            Self::Twist => Dimension::Angle,
            Self::Temperature => Dimension::Temperature,
            Self::Cycle => Dimension::Count,
        }
    }

    pub fn takes(self, dimension: Dimension) -> bool {
        dimension == self.dimension() || (self, dimension) == (Self::Strain, Dimension::Length)
    }

    fn option(self) -> String {
        format!("--{}{}", self.name(), if self == Self::Cycle { "-column" } else { "" })
    }
}

/// The score of a column that has only its unit to speak for it.
const BY_UNIT: i32 = 20;

pub fn assign(mut table: Table, choices: &Choices, file: &str) -> Result<Recording, Refusal> {
    if table.columns.iter().any(runs_backwards) {
        table.columns.iter_mut().for_each(|column| column.values.reverse());
        table.notes.push("the newest row comes first; rows count from the oldest".into());
    }
    let mut taken: Vec<Option<Role>> = vec![None; table.columns.len()];
    for role in Role::ALL {
        let Some(wanted) = choices.column(role).filter(|w| !w.eq_ignore_ascii_case("none")) else {
            continue;
        };
        let index = named(&table.columns, wanted).ok_or_else(|| {
            let message = format!("{file} has no column `{wanted}` with numbers in it");
            ask(
                &table,
                &message,
                &format!("give {} a name or a number from this list", role.option()),
            )
        })?;
        if let Some(other) = taken[index].replace(role) {
            let message = format!("{} and {} name the same column", other.option(), role.option());
            return Err(ask(&table, &message, "give each its own column"));
        }
    }
    for role in Role::ALL.into_iter().filter(|role| choices.column(*role).is_none()) {
        let free = (0..taken.len()).filter(|&index| taken[index].is_none());
        let mut ranked: Vec<(i32, usize)> =
            free.filter_map(|index| Some((score(role, &table.columns[index])?, index))).collect();
        ranked.sort_by_key(|&(score, index)| (-score, index));
        let Some(&(best, _)) = ranked.first() else { continue };
        let equals: Vec<usize> = ranked.iter().filter(|r| r.0 == best).map(|r| r.1).collect();
        let force = taken.iter().position(|role| *role == Some(Role::Force));
        let index = rivals::choose(&table.columns, &equals, role, force);
        let rival = equals.iter().find(|other| **other != index).map(|other| other + 1);
        // A pressure or a percentage is not a stress or a strain just for being there.
        if role == Role::Stress && best <= BY_UNIT && (force.is_some() || rival.is_some()) {
            continue;
        }
        match rival {
            Some(_) if role == Role::Force && best <= BY_UNIT => {
                let message = format!("several columns of {file} could be the force");
                return Err(ask(&table, &message, "name it with --force, by its name or number"));
            }
            Some(rival) if matches!(role, Role::Force | Role::Stroke) => table.notes.push(format!(
                "column {rival} could be the {} too; `{} {rival}` takes it",
                role.name(),
                role.option()
            )),
            _ => {}
        }
        taken[index] = Some(role);
    }
    if !taken.iter().any(|role| matches!(role, Some(Role::Force | Role::Stress | Role::Torque))) {
        let message = format!("cannot tell which column of {file} is the force");
        let help = "name the columns with --force, --stroke and --time, as in --force 3 --stroke 2";
        return Err(ask(&table, &message, help));
    }

    let sizes = specimen::Sizes::find(&table);
    let mut recording = Recording { rows: table.rows, notes: table.notes, ..Recording::default() };
    for (index, (column, role)) in table.columns.into_iter().zip(taken).enumerate() {
        if !column.values.is_empty() {
            recording.take(index + 1, column, role, choices)?;
        }
    }
    sizes.settle(&mut recording, choices);
    recording.notes.extend(swapped(&recording));
    Ok(recording)
}

/// Whether this is the time, and falls all the way.
fn runs_backwards(column: &Column) -> bool {
    let name = Name::new(&column.heading.name);
    let values = &column.values;
    (column.is_clock || name.suggests(Role::Time) > 1 && !name.is_derived())
        && values.is_sorted_by(|a, b| a >= b)
        && values.first() > values.last()
}

/// A column by its heading, its name, its number, or a part of its heading that no other has.
fn named(columns: &[Column], wanted: &str) -> Option<usize> {
    let wanted = wanted.trim().to_lowercase();
    let filled = || (0..columns.len()).filter(|&index| !columns[index].values.is_empty());
    let text = |index: usize| columns[index].heading.text.to_lowercase();
    let number = wanted.parse::<usize>().ok();
    let only =
        || match filled().filter(|&index| text(index).contains(&wanted)).collect::<Vec<_>>()[..] {
            [index] if number.is_none() => Some(index),
            _ => None,
        };
    (filled().find(|index| Some(index + 1) == number))
        .or_else(|| filled().find(|&index| text(index) == wanted))
        .or_else(|| filled().find(|&index| columns[index].heading.name.to_lowercase() == wanted))
        .or_else(only)
}

/// How well a column suits a role; none if it cannot have it.
fn score(role: Role, column: &Column) -> Option<i32> {
    let (name, values) = (Name::new(&column.heading.name), &column.values);
    let filled = || values.iter().copied().filter(|value| value.is_finite());
    let first = filled().next()?;
    // A locked stroke and a held force stand still, but so do a specimen's sizes and idle channels.
    let moves = filled().any(|value| value != first);
    if column.is_clock {
        return (role == Role::Time && moves).then_some(BY_UNIT - 5);
    }
    let dimension = column.heading.unit.as_ref().map(|unit| unit.dimension);
    // A transducer's volts are as good as no unit, but `Spannung` in volts is no stress.
    let raw =
        role != Role::Stress && matches!(dimension, Some(Dimension::Voltage | Dimension::Current));
    let dimension = dimension.filter(|_| !raw);
    let suggested = i32::from(name.suggests(role));
    let on_specimen = name.is_on_specimen();
    let points = match (role, dimension) {
        _ if name.is_derived() => return None,
        (_, Some(dimension)) if !role.takes(dimension) => return None,
        (Role::Stroke, _) if on_specimen && suggested < 3 => return None,
        (Role::Strain, Some(Dimension::Length)) if on_specimen || suggested > 0 => BY_UNIT + 5,
        (Role::Strain, Some(Dimension::Length)) => return None,
        (Role::Strain, None) if on_specimen && suggested == 0 => 5,
        (Role::Cycle | Role::Temperature, _) if suggested == 0 => return None,
        (_, Some(_)) => BY_UNIT + 10 * suggested,
        (_, None) if suggested == 0 => return None,
        // `Load cycles` and `Load point displacement` are no loads.
        (Role::Force, None) if name.suggests(Role::Cycle) > 0 || name.has("point") => return None,
        (Role::Stroke, None) if name.suggests(Role::Strain) > 1 => return None,
        (_, None) => 2 + 10 * suggested,
    };
    let count = filled().count();
    if !moves
        && (suggested == 0
            || 2 * count < values.len()
            || role == Role::Time
            || role == Role::Strain)
    {
        return None;
    }
    let backwards = filled().zip(filled().skip(1)).filter(|(a, b)| b < a).count();
    if matches!(role, Role::Time | Role::Cycle) && 4 * backwards > count {
        return None;
    }
    let restarts = matches!(role, Role::Time | Role::Cycle) && backwards > 0;
    let faults = [
        (name.is_secondary(), 3),
        (raw, 3),
        (restarts, 4),
        (2 * count < values.len(), 8),
        (!moves, 25),
    ];
    Some(points - faults.iter().map(|&(fault, cost)| if fault { cost } else { 0 }).sum::<i32>())
}

/// A refusal that lists the columns.
fn ask(table: &Table, message: &str, help: &str) -> Refusal {
    let mut text = format!("{message}\n  its columns are:");
    let filled = table.columns.iter().zip(1..).filter(|(column, _)| !column.values.is_empty());
    for (column, number) in filled.take(60) {
        let extreme = |pick| column.values.iter().copied().reduce(pick).map(|v| significant(v, 4));
        let [low, high] = [f64::min, f64::max].map(|pick| extreme(pick).unwrap_or_default());
        let name = if column.heading.text.is_empty() { "(no name)" } else { &column.heading.text };
        let unit = column.heading.unit.as_ref().map_or("", |unit| &unit.symbol);
        let _ = write!(
            text,
            "\n  {number:>4}  {name}: {}",
            format!("{low} to {high} {unit}").trim_end()
        );
    }
    Refusal::new(text, help)
}

impl Recording {
    fn take(
        &mut self,
        number: usize,
        column: Column,
        role: Option<Role>,
        choices: &Choices,
    ) -> Result<(), Refusal> {
        let Column { heading, mut values, is_clock, .. } = column;
        let unit = role.and_then(|role| choices.unit(role)).or(heading.unit.as_ref());
        let mut dimension = unit.map(|unit| unit.dimension);
        let role = match (role, dimension) {
            (Some(Role::Force), Some(Dimension::Pressure)) => Some(Role::Stress),
            (Some(Role::Stress), _) if self.stress.is_some() => None,
            (Some(Role::Stroke), Some(Dimension::Ratio)) => Some(Role::Strain),
            // A transducer's volts are as good as no unit.
            (Some(role), Some(other)) if !role.takes(other) && !is_clock => {
                if !matches!(other, Dimension::Voltage | Dimension::Current | Dimension::Count) {
                    return Err(Refusal::new(
                        format!(
                            "column {number} `{}` is {}, not the {}",
                            heading.text,
                            other.describe().0,
                            role.name()
                        ),
                        format!(
                            "name another with {}, or correct its unit with --unit {}=UNIT",
                            role.option(),
                            role.name()
                        ),
                    ));
                }
                dimension = None;
                Some(role)
            }
            _ => role,
        };
        if matches!(role, Some(Role::Force | Role::Stress | Role::Torque))
            && let Some(mark) = overflow(&values)
        {
            values.iter_mut().filter(|value| **value == mark).for_each(|value| *value = f64::NAN);
            self.notes
                .push(format!("column {number}: {mark:e} marks an overflow and counts as empty"));
        }
        let mut convert =
            |convert: &dyn Fn(f64) -> f64| values.iter_mut().for_each(|v| *v = convert(*v));
        let how = match (role, unit.filter(|_| dimension.is_some())) {
            _ if is_clock => {
                let start = values.iter().copied().find(|v| v.is_finite()).unwrap_or(0.0);
                values.iter_mut().for_each(|value| *value = ((*value - start) * 1e6).round() / 1e6);
                dimension = Some(Dimension::Time);
                "clock times".into()
            }
            (_, Some(unit)) => {
                convert(&|value| unit.internal(value));
                format!("in {}", unit.symbol)
            }
            (Some(Role::Strain), None) => {
                // Little that is tested stretches to three times its length.
                let percent = values.iter().any(|value| value.abs() > 2.0);
                values.iter_mut().for_each(|value| *value *= if percent { 0.01 } else { 1.0 });
                dimension = Some(Dimension::Ratio);
                format!("no unit, taken as {}", if percent { "%" } else { "mm/mm" })
            }
            (Some(Role::Time), None) => "no unit, taken as seconds".into(),
            (Some(Role::Cycle) | None, None) => "a count".into(),
            (Some(role), None) => format!("no unit; --unit {}=UNIT gives one", role.name()),
        };
        let series = Series { heading: heading.text, number, dimension, values };
        let Some(role) = role else {
            self.others.push(series);
            return Ok(());
        };
        let name = if series.heading.is_empty() {
            String::new()
        } else {
            format!(" `{}`", series.heading)
        };
        self.notes.push(format!("{}: column {number}{name}, {how}", role.name()));
        *match role {
            Role::Time => &mut self.time,
            Role::Force => &mut self.force,
            Role::Stress => &mut self.stress,
            Role::Torque => &mut self.torque,
            Role::Stroke => &mut self.stroke,
            Role::Strain => &mut self.strain,
            Role::Twist => &mut self.twist,
            Role::Temperature => &mut self.temperature,
            Role::Cycle => &mut self.cycle,
        } = Some(series);
        Ok(())
    }
}

/// The value that an amplifier writes in place of a reading: one number, far beyond all others.
fn overflow(values: &[f64]) -> Option<f64> {
    let filled = || values.iter().copied().filter(|value| value.is_finite());
    let mark = filled().max_by(|a, b| a.abs().total_cmp(&b.abs()))?;
    let others = || filled().filter(|value| *value != mark);
    let largest = others().map(f64::abs).fold(0.0, f64::max);
    // Without a curve of their own, the others are the zero of a load that is only on or off.
    let steps = others().zip(others().skip(1)).map(|(a, b)| (b - a).abs()).sum::<f64>();
    let is_curve = steps < 0.1 * largest * others().count() as f64;
    (is_curve && mark.abs() > 10.0 * largest && 2 * others().count() > filled().count())
        .then_some(mark)
}

/// No specimen shortens under a load that only ever grows, so the names must be the wrong way round.
fn swapped(recording: &Recording) -> Option<String> {
    let (force, stroke) = (recording.force.as_ref()?, recording.stroke.as_ref()?);
    let setback = |series: &Series| {
        let (mut top, mut back) = (0.0_f64, 0.0_f64);
        for value in series.values.iter().filter(|value| value.is_finite()) {
            let value = (value - series.get(0)?).abs();
            top = top.max(value);
            back = back.max(top - value);
        }
        Some(back / top)
    };
    (force.dimension.is_none() && setback(force)? < 0.001 && setback(stroke)? > 0.15).then(|| {
        format!(
            "the force only ever rises while the stroke falls back: if their names are swapped, \
             add --force {} --stroke {}",
            stroke.number, force.number
        )
    })
}
