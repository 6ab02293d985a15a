//! `check`: what a programme will do, before it does it.

use std::{fs, path::Path};

use crate::{
    cli::{Common, Failure, drive::Choice, local_time, print, print_json, table},
    daemon::{self, Rehearsal},
    programme::{Guard, Programme},
    report::Picture,
    rig::Rig,
    units::{Time, bytes},
};

pub fn run(choice: &Choice, plot: Option<&Path>, common: &Common) -> Result<(), Failure> {
    let picture = plot.map(Picture::of).transpose()?;
    let rig = common.rig_or_rp5()?;
    let programme = Programme::build(choice.read()?, &rig)?;
    let found = daemon::rehearse(&rig, &programme, &common.data());
    if let Some((picture, path)) = picture.zip(plot) {
        let title = format!("Rehearsal of {} (simulated)", programme.name);
        fs::write(path, picture.rehearsal(&title, &found.rehearsal.curves, &programme.strength)?)
            .map_err(|error| {
            Failure::new(
                format!("cannot write {}: {error}", path.display()),
                "name a file that you may write",
            )
        })?;
    }
    if common.json { print_json(&found) } else { print(describe(&rig, &programme, &found)) }
}

fn describe(rig: &Rig, programme: &Programme, found: &Rehearsal) -> String {
    let mount =
        programme.mount(rig).map(|mount| format!(", mount {}", mount.name)).unwrap_or_default();
    let mut parts =
        vec![format!("{}\nSpecimen {} on {}{mount}", found.name, *programme.specimen.id, rig.name)];
    let steps = found.steps.iter().map(|step| {
        vec![step.number.clone(), Time(step.duration_s).to_string(), step.text.clone()]
    });
    parts.push(table(&["step", "time", ""], steps));

    let free =
        found.disk_free_bytes.map(|free| format!(", of {} free", bytes(free))).unwrap_or_default();
    let plan = [
        (
            "Duration",
            format!(
                "{}; started now, it ends at {}",
                Time(found.duration_s),
                local_time(&found.finish_utc)
            ),
        ),
        ("Cycles", found.cycles.to_string()),
        ("Disk", format!("about {}{free}", bytes(found.disk_needed_bytes))),
    ];
    parts.push(group("Plan", plan.map(|(label, text)| (label.into(), text))));

    let trial = &found.rehearsal;
    let reached = trial.extremes.given().map(|(axis, (low, high))| {
        (
            format!("Measured {}", axis.name()),
            format!("{} to {}", axis.show(*low), axis.show(*high)),
        )
    });
    let cycles = (trial.cycles > 0)
        .then(|| ("Valid cycles".into(), format!("{} of {}", trial.valid_cycles, trial.cycles)));
    let ending = ("End".to_owned(), format!("after {}: {}", Time(trial.duration_s), trial.message));
    let title = if trial.shortened {
        "Rehearsal on the simulator, shortened"
    } else {
        "Rehearsal on the simulator"
    };
    parts.push(group(title, reached.chain(cycles).chain([ending])));

    parts.extend(found.strength.rows().into_iter().map(|rows| group(&rows.title, rows.rows)));
    let own: Vec<_> =
        programme.guards.iter().filter(|guard| guard.own).map(|guard| limit(rig, guard)).collect();
    parts.extend((!own.is_empty()).then(|| group("Limits", own)));
    parts.extend(found.warnings.iter().map(|warning| format!("warning: {warning}")));
    parts.push("The rig can run this programme.".into());
    parts.join("\n\n")
}

fn group(title: &str, rows: impl IntoIterator<Item = (String, String)>) -> String {
    let rows: Vec<_> = rows.into_iter().collect();
    let width = rows.iter().map(|(label, _)| label.chars().count()).max().unwrap_or_default();
    rows.iter()
        .fold(title.into(), |text, (label, value)| format!("{text}\n  {label:width$}  {value}"))
}

/// Where a limit really acts, since its margin may surprise.
fn limit(rig: &Rig, Guard { limit, action, .. }: &Guard) -> (String, String) {
    let measurement = &rig.measurements[limit.measurement];
    let show = |value| measurement.dimension.show(value);
    let sides = [
        limit.min.map(|min| format!("below {}", show(min - limit.margin))),
        limit.max.map(|max| format!("above {}", show(max + limit.margin))),
    ];
    let sides = sides.into_iter().flatten().collect::<Vec<_>>().join(" or ");
    let (action, margin) =
        (format!("{action:?}").to_lowercase(), measurement.dimension.change().show(limit.margin));
    (measurement.name.clone(), format!("{action}s {sides}, with its margin of {margin}"))
}
