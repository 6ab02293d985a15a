use super::*;
use crate::input::Source;

const HEAD: &str = r#"mount = "bearing"
[specimen]
id = "T"
outer_diameter = "127 mm"
wall = "9.19 mm"
length = "2 m"
yield_strength = "931 MPa"
"#;

fn build(text: &str, parameters: &[(&str, &str)], history: &str) -> Result<Programme, Refusal> {
    let parameters: Vec<_> = parameters.iter().map(|&(k, v)| (k.into(), v.into())).collect();
    let bundle = Bundle::gather(Source::new("t.toml", text), &parameters, |_| Ok(history.into()))?;
    Programme::build(bundle, &Rig::rp5().unwrap())
}

fn steps(steps: &str) -> Result<Programme, Refusal> {
    build(&format!("step = [{steps}]\n{HEAD}"), &[], "")
}

#[test]
fn what_the_rig_cannot_do_is_refused_with_the_cause_and_the_next_step() {
    let cycle = r#"kind = "cycle", cycles = 9"#;
    for (step, wanted) in [
        (
            r#"kind = "ramp", force = "12 MN", time = "1 h""#,
            "mount = \"support-ring\", up to 20 MN",
        ),
        (r#"kind = "ramp", torque = "-1 kNm", time = "9 s""#, "reverse_torque"),
        (r#"kind = "ramp", temperature = "351 C", time = "1 h""#, "350 °C that the rig allows"),
        (r#"kind = "ramp", stroke = "251 mm", time = "1 h""#, "250 mm"),
        (
            r#"kind = "ramp", force = "1 MN", stroke = "locked", time = "9 s""#,
            "both force and stroke",
        ),
        (r#"kind = "ramp", force = 5, time = "9 s""#, "unit"),
        (r#"kind = "ramp", force = "NaN MN", time = "9 s""#, "t.toml:1:"),
        (r#"kind = "ramp", force = "1 MN", time = "0 s""#, "more than zero"),
        (r#"kind = "ramp", force = "1 MN", rate = "1 mm/s""#, "rate of force"),
        (r#"kind = "ramp", forse = "1 MN", time = "9 s""#, "did you mean `force`"),
        (r#"kind = "ramp", force = "1 MN", time = "9 s", cycles = 2"#, "belongs to a cycle"),
        (r#"kind = "hold", force = "1 MN", time = "9 s""#, "jump"),
        (r#"kind = "hold", time = "9 s", within = { temperature = "5 K" }"#, "no setpoint"),
        (r#"kind = "hold", time = "1e9 h""#, "500 d"),
        (r#"kind = "repeat", times = 2, step = []"#, "no steps of its own"),
        (
            &format!(r#"{cycle}, torque = {{ min = "0 Nm", max = "21 kNm" }}, period = "9 s""#),
            "cycled torque",
        ),
        (
            &format!(r#"{cycle}, force = {{ min = "2 kN", max = "1 kN" }}, period = "9 s""#),
            "not below",
        ),
        (
            &format!(r#"{cycle}, force = {{ min = "1 kN", max = "2 kN" }}, period = "50 ms""#),
            "too short",
        ),
    ] {
        let message = steps(&format!("{{ {step} }}")).unwrap_err().0;
        assert!(message.contains(wanted), "{step}: {message}");
    }
}

#[test]
fn the_frequency_that_a_refusal_names_works_and_a_higher_one_does_not() {
    let cycle = |hertz: f64| {
        steps(&format!(
            r#"{{ kind = "cycle", force = {{ min = "-1 MN", max = "2.5 MN" }}, frequency = "{hertz} Hz", cycles = 5 }}"#
        ))
    };
    let message = cycle(1.0).unwrap_err().0;
    let advice = message.split("that works is ").nth(1).unwrap().split(' ').next().unwrap();
    let advice: f64 = advice.parse().unwrap();
    assert!(cycle(advice).is_ok(), "{message}");
    assert!(cycle(advice * 1.02).is_err(), "{message}");
}

#[test]
fn a_million_repeats_are_counted_and_not_unrolled() {
    let programme = steps(
        r#"{ kind = "repeat", times = 1000000, step = [
            { kind = "ramp", force = "1 MN", rate = "500 kN/s" },
            { kind = "ramp", force = "0.5 MN", rate = "500 kN/s" } ] }"#,
    )
    .unwrap();
    assert_eq!(programme.steps.len(), 3);
    assert_eq!(programme.plan.duration, 2_000_001.0);
    let mut cursor = Cursor::first(&programme.steps);
    assert_eq!(programme.plan.after(&programme.steps, &cursor), 1_999_999.0);
    let mut visited = 0;
    while cursor.index < programme.steps.len() {
        cursor.advance(&programme.steps);
        visited += 1;
    }
    assert_eq!(visited, 2_000_000);
}

#[test]
fn nesting_has_a_stated_limit() {
    let nested = |depth| {
        let inner = r#"{ kind = "hold", time = "1 s" }"#.to_owned();
        steps(
            &(0..depth)
                .fold(inner, |s, _| format!("{{ kind = \"repeat\", times = 2, step = [{s}] }}")),
        )
    };
    assert_eq!(nested(8).unwrap().plan.duration, 256.0);
    assert!(nested(9).unwrap_err().0.contains("more than 8 deep"));
    assert!(nested(5000).is_err());
}

#[test]
fn parameters_have_defaults_and_can_be_set() {
    let text = format!(
        r#"name = "Up to ${{peak}}"
parameters = {{ peak = "1 MN", count = 3 }}
step = [{{ kind = "cycle", force = {{ min = "0 N", max = "$peak" }}, period = "20 s", cycles = "$count" }}]
{HEAD}"#
    );
    assert_eq!(build(&text, &[], "").unwrap().plan.cycles, 3);
    let set = build(&text, &[("peak", "2 MN"), ("count", "7"), ("specimen.id", "X")], "").unwrap();
    assert_eq!((set.plan.cycles, set.plan.largest_force), (7, 2e6));
    assert_eq!((set.name.as_str(), set.specimen.id.as_str()), ("Up to 2 MN", "X"));
    assert!(build(&text, &[("peek", "2 MN")], "").unwrap_err().0.contains("did you mean `peak`"));
    assert!(build(&text, &[("peak", "9 MN")], "").unwrap_err().0.contains("8 MN"));
}

#[test]
fn a_history_reads_as_spreadsheets_save_it_and_is_held_to_the_limits() {
    let text = format!("step = [{{ kind = \"history\", file = \"h.csv\" }}]\n{HEAD}");
    for history in [
        "time_s,force_kN\n0,0\n10,500.5\n30,0\n",
        "sep=;\nTime [min];Force [MN];\n\n1;0;\n1,25;0,5005;\n1,5;0;\n;;\n",
    ] {
        let plan = build(&text, &[], history).unwrap().plan;
        assert_eq!((plan.duration, plan.largest_force.round()), (30.0, 500_500.0));
    }
    for (history, wanted) in [
        ("time_s,force_kN\n0,0\n60,\"1,200\"", "1200 or 1.200"),
        ("time_s;force_kN\n0;0,5\n60;1.200", "1200 or 1.200"),
        ("time_s,force_kN\n0,0\n#VALUE!,9\n60,9", "line 3"),
        ("time_s,force_kN\n0,0\n900,9000\n", "at 15 min"),
        ("time_s,force_kN\n0,0\n0,1\n", "line 3"),
        ("time_s,force\n0,0\n1,1\n", "force_kN"),
        ("time_s,force_kN\n0,0\n0.1,1000\n", "pumps"),
    ] {
        let message = build(&text, &[], history).unwrap_err().0;
        assert!(message.contains(wanted), "{message}");
    }
}

#[test]
fn waveforms_are_kept_for_1_2_5_of_each_decade() {
    let kept: Vec<u64> = (1..=250).filter(|&cycle| Keep::Decades.keeps(cycle)).collect();
    assert_eq!(kept, [1, 2, 5, 10, 20, 50, 100, 200]);
}
