//! From a programme file's keys to a checked [`Programme`]: all that stands around the steps.

use super::{
    Axis, Bundle, Guard, Keep, Options, Plan, Programme, Pumps, bounds::Bounds, build::Steps,
    file::ProgrammeFile,
};
use crate::{
    input::{At, Problem, suggest},
    rig::{Limit, Mount, Rig},
    strength::{self, Fixture, Loads, Specimen},
};

pub fn programme(bundle: &Bundle, rig: &Rig) -> Result<Programme, Problem> {
    let file = bundle.parse()?;
    if rig.handshake.is_none() {
        let message =
            format!("{} has no [handshake] in its rig file, so it can only record", rig.name);
        return Err(Problem::new(message, "use `piperig record`, or add the handshake"));
    }
    if !Axis::Force.is_driven(rig) && !Axis::Stroke.is_driven(rig) {
        let help = "give the rig file a channel, a setpoint and a mode for one of them";
        return Err(Problem::new(format!("{} controls neither force nor stroke", rig.name), help));
    }
    Specimen::check(&file.specimen)?;
    file.fixture.iter().try_for_each(Fixture::check)?;
    file.detection.check()?;
    let index = mount(&file, rig)?;
    let mount = index.map(|index| &rig.mounts[index]);
    let mut guards = own_guards(&file, rig)?;
    let mut bounds = Bounds::new(rig, mount, file.reverse_torque, &guards);
    let mut steps = Steps { rig, bounds: &bounds, histories: &bundle.histories, built: Vec::new() };
    steps.add(&file.step, "")?;
    let steps = steps.built;
    if steps.is_empty() {
        let help = "add [[step]] with kind = \"ramp\", a target and a time";
        return Err(Problem::new("the programme has no steps", help));
    }
    let plan = Plan::new(&steps, &file.specimen, &Pumps::new(rig, &file.specimen))?;

    let of_mount = mount.iter().flat_map(|mount| &mount.fixtures);
    let fixtures: Vec<&Fixture> = file.fixture.iter().chain(of_mount).map(|f| &f.value).collect();
    let loads = Loads {
        path: plan.path.clone(),
        estimated: plan.estimated.clone(),
        temperature_rise: plan.restrained,
        buckling_factor: mount.map_or(1.0, |mount| mount.buckling_factor),
    };
    let strength = strength::assess(&file.specimen, &fixtures, &loads);
    if let Some((index, problem)) = strength.overloaded() {
        return Err(Problem { span: file.fixture.get(index).map(|f| f.span.clone()), ..problem });
    }
    guards.extend(standing_guards(rig, mount, &fixtures));

    for capacity in fixtures.iter().map(|fixture| fixture.capacity()) {
        for (axis, most) in [(Axis::Force, capacity.force), (Axis::Torque, capacity.torque)] {
            let most = most.unwrap_or(f64::INFINITY);
            bounds.add(axis, (-most, most), "that a fixture carries", "fit a stronger one");
        }
    }
    let stem = std::path::Path::new(&bundle.programme.name).file_stem().unwrap_or_default();
    Ok(Programme {
        name: file.name.clone().unwrap_or_else(|| stem.to_string_lossy().into()),
        bundle: bundle.clone(),
        mount: index,
        keep: keep(&file)?,
        options: options(&file)?,
        specimen: file.specimen,
        detection: file.detection,
        bounds: bounds.narrowest(false),
        cycled_bounds: bounds.narrowest(true),
        steps,
        guards,
        plan,
        strength,
    })
}

fn mount(file: &ProgrammeFile, rig: &Rig) -> Result<Option<usize>, Problem> {
    let names = || rig.mounts.iter().map(|mount| mount.name.as_str());
    match &file.mount {
        None if rig.mounts.is_empty() => Ok(None),
        None => {
            let choices: Vec<String> = names().map(|name| format!("mount = \"{name}\"")).collect();
            let help = format!("put {} at the top of the file", choices.join(" or "));
            Err(Problem::new("the programme does not say which `mount` it needs", help))
        }
        Some(name) => names().position(|known| known == name.value).map(Some).ok_or_else(|| {
            name.problem(
                format!("{} has no mount `{}`", rig.name, name.value),
                suggest(name, names()),
            )
        }),
    }
}

fn own_guards(file: &ProgrammeFile, rig: &Rig) -> Result<Vec<Guard>, Problem> {
    let mut guards = Vec::new();
    for (name, entries) in &file.limits {
        for entry in entries.all() {
            let keys = [&entry.min, &entry.max, &entry.margin];
            let limit = Limit::read(&rig.measurements, &entries.with(name), keys)?;
            if let Some(delay) = entry.delay.as_ref().filter(|delay| delay.0 < 0.0) {
                return Err(delay.problem("the delay is negative", "give \"0 s\" or more"));
            }
            guards.push(Guard {
                relative: Some(limit.measurement) == rig.roles.stroke,
                limit,
                own: true,
                action: entry.action,
                delay: entry.delay.as_ref().map_or(0.0, |delay| delay.0),
                owner: "the programme's limit".into(),
            });
        }
    }
    Ok(guards)
}

/// The limits that hold whatever the programme says.
fn standing_guards(rig: &Rig, mount: Option<&Mount>, fixtures: &[&Fixture]) -> Vec<Guard> {
    let either_way = |axis: Axis, most: Option<f64>| {
        Some(Limit::new(&rig.measurements, axis.measurement(rig)?, Some(-most?), most))
    };
    let mut limits: Vec<(Limit, String)> =
        rig.limits.iter().map(|limit| (limit.clone(), "the rig's limit".into())).collect();
    if let Some(mount) = mount {
        let own = [either_way(Axis::Force, mount.force), either_way(Axis::Torque, mount.torque)];
        let owner = format!("the limit of mount \"{}\"", mount.name);
        limits.extend(own.into_iter().flatten().map(|limit| (limit, owner.clone())));
    }
    let capacities = fixtures.iter().filter_map(|f| Some((f.capacity().force?, &f.name)));
    if let Some((most, name)) = capacities.min_by(|a, b| a.0.total_cmp(&b.0))
        && let Some(limit) = either_way(Axis::Force, Some(most))
    {
        // A share of a large load cell's range could be much of a small fixture's capacity.
        let limit = Limit { margin: limit.margin.min(0.01 * most), ..limit };
        limits.push((limit, format!("the capacity of fixture \"{name}\"")));
    }
    limits.into_iter().map(|(limit, owner)| Guard::standing(limit, owner)).collect()
}

fn keep(file: &ProgrammeFile) -> Result<Keep, Problem> {
    let Some(text) = &file.storage.keep else { return Ok(Keep::All) };
    let words = text.trim().to_lowercase();
    let nth = words.strip_prefix("every").and_then(|nth| nth.trim().parse().ok());
    match (words.as_str(), nth) {
        ("all", _) => Ok(Keep::All),
        ("1-2-5", _) => Ok(Keep::Decades),
        (_, Some(nth @ 1..)) => Ok(Keep::Every(nth)),
        _ => {
            Err(text
                .problem("unknown choice of cycles", "write \"all\", \"1-2-5\" or \"every 100\""))
        }
    }
}

fn options(file: &ProgrammeFile) -> Result<Options, Problem> {
    fn or<T: Copy + Into<f64>>(
        entry: &Option<At<T>>,
        key: &str,
        default: f64,
    ) -> Result<f64, Problem> {
        entry.as_ref().map_or(Ok(default), |entry| entry.positive(key))
    }
    let auto_resume = file.auto_resume.as_ref();
    Ok(Options {
        unload_time: or(&file.unload.time, "time", 5.0)?,
        unload_rate: or(&file.unload.rate, "rate", 200e3)?,
        temperature_lag: or(&file.thermal.lag, "lag", 15.0)?,
        wait_alarm: or(&file.thermal.alarm_after, "alarm_after", 600.0)?,
        drain_time: or(&file.thermal.drain_time, "drain_time", 60.0)?,
        pause_alarm: or(&file.pause.alarm_after, "alarm_after", 1800.0)?,
        unload_in_pause: file.pause.unload,
        auto_resume: auto_resume
            .map(|a| a.within.positive("within").map(|t| (t, a.tries)))
            .transpose()?,
    })
}
