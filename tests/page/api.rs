use std::{collections::BTreeSet, fs, net::TcpListener, path::Path};

use serde_json::{Value, json};

use crate::{
    common::Lab,
    served::{HOLD, Served},
};

#[test]
fn a_run_is_driven_over_http_and_its_record_names_the_operator() {
    let served = Served::new(&[]);
    served.post("stop", json!({})).refused(409, "no run is going");
    let started = served.hold();
    assert_eq!((&started["run"], &started["operator"]), (&json!(1), &json!("night-shift")));
    served.post("start", json!({ "text": HOLD })).refused(409, "run 1 of night-shift is going");
    served.post("pause", json!({})).json();
    served.wait_until("/run/state", json!("paused"));
    served.post("resume", json!({})).json();
    served.wait_until("/run/state", json!("running"));
    let note = "<script>alert(1)</script> Prüfkörper";
    served.post("note", json!({ "text": note })).json();
    assert_eq!(served.call("POST /api/v1/stop", &[&served.bearer], "").status, 200);
    served.wait_until("/run/outcome", json!("stopped"));

    served.hold();
    served.post("abort", json!({})).json();
    served.wait_until("/progress", Value::Null);
    assert_eq!(served.post("ack", json!({})).json()["alarms"], json!([]));
    assert_eq!(served.get("runs").json(), served.lab.json(&["runs"]));
    let events = served.get("runs/1/events").json();
    assert_eq!(events, served.lab.json(&["events", "1"]));
    let noted = events.as_array().unwrap().iter().find(|event| event["kind"] == "note").unwrap();
    assert_eq!((&noted["message"], &noted["operator"]), (&json!(note), &json!("night-shift")));
}

#[test]
fn bad_requests_are_explained_and_leave_the_run_alone() {
    let served = Served::new(&[]);
    served.hold();
    let post = |body: &str| served.call("POST /api/v1/note", &[&served.bearer], body);
    for body in ["", "{", "[]", r#"{"text": 1}"#, r#"{"txt": "a"}"#, &"[".repeat(5000)] {
        post(body).refused(400, "openapi.json");
    }
    post(r#"{"text": " "}"#).refused(409, "empty");
    post(&" ".repeat(129 << 10)).refused(413, "128 KiB");
    for query in ["from=NaN", "to=NaN", "from=inf", "from=2&to=1", "buckets=-1", "form=1"] {
        served.get(&format!("runs/1/series?{query}")).refused(400, "not understood");
    }
    for query in ["from=1e308", "from=-9&to=-1", "buckets=0", "buckets=99999999999", "to=0"] {
        served.get(&format!("runs/1/series?{query}")).json();
    }
    for run in ["2", "-1", "9223372036854775807", "..%2Fpiperig.db"] {
        for route in ["", "/events", "/series", "/plot?x=time&y=force", "/export", "/report"] {
            served.get(&format!("runs/{run}{route}")).refused(404, "there is no run");
        }
    }
    served.get("runs/1/plot?x=time&y=forse").refused(422, "did you mean `force`");
    served.get("runs?since=yesterday").refused(400, "date");
    served.get("nothing").refused(404, "no such route");
    served.call("GET /assets/../mod.rs", &[], "").refused(404, "no such route");
    assert_eq!(served.get("status").json()["run"]["state"], "running");
}

#[test]
fn the_description_has_every_route_and_every_schema_that_it_names() {
    let served = Served::new(&[]);
    let api = served.get("openapi.json").json();
    let described: BTreeSet<_> = api["paths"].as_object().unwrap().keys().cloned().collect();
    let routed = include_str!("../../src/server/routes.rs").split(".route(\"").skip(1);
    let routed = routed.map(|rest| rest.split('"').next().unwrap().to_owned());
    assert_eq!(described, routed.filter(|path| path != "/" && !path.contains("assets")).collect());
    let manual = include_str!("../../docs/api.md");
    for path in &described {
        assert!(manual.contains(&format!(" {}`", path.trim_start_matches("/api/v1/"))), "{path}");
    }
    for rest in api.to_string().split("#/components/schemas/").skip(1) {
        let name = rest.split('"').next().unwrap();
        assert!(api["components"]["schemas"][name].is_object(), "{name}");
    }
    let keys =
        |object: &Value| object.as_object().unwrap().keys().cloned().collect::<BTreeSet<_>>();
    let schema = &api["components"]["schemas"]["Status"]["properties"];
    assert_eq!(keys(schema), keys(&served.get("status").json()));
}

#[test]
fn every_file_of_the_page_is_in_the_binary() {
    let (served, root) = (Served::new(&[]), Path::new("src/server/assets"));
    let (mut paths, mut count) = (vec![root.to_owned()], 0);
    while let Some(path) = paths.pop() {
        if path.is_dir() {
            paths.extend(fs::read_dir(path).unwrap().map(|entry| entry.unwrap().path()));
        } else if ["js", "css", "svg"].iter().any(|ending| path.extension().unwrap() == *ending) {
            let request = format!("GET /assets/{}", path.strip_prefix(root).unwrap().display());
            assert!(served.call(&request, &[], "").body == fs::read(path).unwrap(), "{request}");
            count += 1;
        }
    }
    assert!(count > 10);
}

#[test]
fn metrics_follow_the_run_and_leave_out_what_is_not_known() {
    let lab = Lab::new();
    let rig = include_str!("../../config/rig.toml").replace("\"RP 5\"", "'RP \"5\"'");
    lab.write("rig.toml", rig.replace("/dev/ttyS0", lab.path("port").to_str().unwrap()));
    let served = Served::of(lab, &[]);
    let scrape = || served.call("GET /metrics", &[], "").text();
    let idle = scrape();
    assert!(idle.contains(r#"piperig_daemon_info{rig="RP \"5\"","#) && idle.ends_with("# EOF\n"));
    assert!(!idle.contains("piperig_channel_setpoint{") && !idle.contains("piperig_run_cycles"));
    served.hold();
    served.wait_until("/progress/step", json!("2"));
    let going = scrape();
    let value = |name: &str| -> f64 {
        let line = going.lines().find_map(|line| line.strip_prefix(&format!("piperig_{name} ")));
        line.unwrap_or_else(|| panic!("no {name} in {going}")).parse().unwrap()
    };
    assert_eq!(value("link_up") + value(r#"run_state{state="running"}"#), 2.0);
    assert_eq!(value(r#"flag{flag="emergency_stop"}"#), 0.0);
    assert!((value(r#"channel_setpoint{channel="force",unit="kN"}"#) - 50.0).abs() < 1.0);
    assert!(value("polls_total") > value("poll_failures_total"));
}

#[test]
fn a_port_that_was_asked_for_and_is_taken_ends_the_daemon_before_it_begins() {
    let (lab, taken) = (Lab::new(), TcpListener::bind("127.0.0.1:0").unwrap());
    let address = taken.local_addr().unwrap().to_string();
    assert!(lab.fails(1, &["serve", "--sim", "--listen", &address]).contains("another port"));
    assert!(lab.fails(2, &["serve", "--sim", "--programmes", "none"]).contains("not a folder"));
    assert!(!lab.path("data").exists());
}
