use serde_json::json;

use crate::{
    common::Lab,
    served::{HOLD, PASSWORD, Served, call, link, send, statuses},
};

const OPEN: [&str; 4] = ["login", "logout", "session", "openapi.json"];

/// Every documented request of one method, but for those that anybody may make.
fn routes(served: &Served, method: &str) -> Vec<String> {
    let api = served.get("openapi.json").json();
    let paths = api["paths"].as_object().unwrap().iter();
    paths
        .filter(|(path, item)| {
            item.get(method).is_some() && !OPEN.iter().any(|o| path.ends_with(o))
        })
        .map(|(path, _)| format!("{} {}", method.to_uppercase(), path.replace("{run}", "1")))
        .collect()
}

#[test]
fn no_command_is_taken_without_an_operator_who_may_give_it() {
    let served = Served::new(&[]);
    let token = served.lab.ok(&["operator", "token", "wall", "--view-only"]);
    let viewer = format!("Authorization: Bearer {}", token.trim());
    let (commands, body) = (routes(&served, "post"), json!({ "text": HOLD }).to_string());
    assert_eq!(commands.len(), 9);
    for request in commands {
        served.call(&request, &[], &body).refused(401, "piperig operator token");
        served.call(&request, &[&viewer], &body).refused(403, "may only view");
    }
    served
        .call("POST /api/v1/start", &["Authorization: Bearer guess"], &body)
        .refused(401, "not known");
    served.call("GET /api/v1/start", &[&served.bearer], &body).refused(405, "POST");
    assert_eq!(served.get("runs").json(), json!([]));
}

#[test]
fn behind_a_proxy_viewing_needs_a_login_too() {
    let served = Served::new(&["--origin", "https://rig.example.org"]);
    for request in routes(&served, "get") {
        served.call(&request, &[], "").refused(401, "piperig operator add");
    }
    assert_eq!(served.call("GET /", &[], "").status, 200);
    assert_eq!(served.call("GET /metrics", &[&served.bearer], "").status, 200);
    served.add_login("day-shift", PASSWORD);
    let proxied = ["Host: rig.example.org", "Origin: https://rig.example.org"];
    let body = json!({ "name": "day-shift", "password": PASSWORD }).to_string();
    let login = served.call("POST /api/v1/login", &proxied, &body);
    assert!(login.header("set-cookie").ends_with("HttpOnly; SameSite=Strict; Secure"));

    let mut stream = statuses(send(&served.address, "GET /api/v1/stream", &[&login.cookie()], ""));
    assert_eq!(stream.next().unwrap()["rig"], "RP 5");
    served.lab.ok(&["operator", "remove", "day-shift"]);
    assert!(stream.take(100).count() < 100, "the stream ends with the login");
}

#[test]
fn a_proxy_that_nobody_mentioned_does_not_pass_for_loopback() {
    let served = Served::new(&[]);
    assert_eq!(served.get("status").status, 200);
    served.call("GET /api/v1/status", &["X-Forwarded-For: 192.0.2.7"], "").refused(401, "viewing");
}

#[test]
fn another_site_is_refused_even_with_a_token() {
    let served = Served::new(&[]);
    for foreign in [
        "Host: example.org",
        "Host: 127.0.0.1.example.org",
        "Origin: http://example.org",
        "Origin: http://127.0.0.1:1",
        "Origin: null",
        "Sec-Fetch-Site: cross-site",
    ] {
        for request in ["GET /api/v1/status", "POST /api/v1/ack"] {
            served.call(request, &[foreign, &served.bearer], "").refused(403, "--origin");
        }
    }
    let own = format!("Origin: http://{}", served.address);
    assert_eq!(served.call("POST /api/v1/ack", &[&own, &served.bearer], "").status, 200);
    let page = served.call("GET /", &["Host: localhost:9", "Sec-Fetch-Site: cross-site"], "");
    assert_eq!(page.status, 200, "a link to it, through a tunnel");
    assert!(page.header("content-security-policy").contains("frame-ancestors 'none'"));
}

#[test]
fn a_login_ends_with_its_logout_or_a_new_password() {
    let served = Served::new(&[]);
    served.add_login("day-shift", PASSWORD);
    let ack = |cookie: &str| served.call("POST /api/v1/ack", &[cookie], "").status;
    let [one, other] =
        ["Day-Shift ", "day-shift"].map(|name| served.log_in(name, PASSWORD).cookie());
    assert_eq!(served.call("GET /api/v1/session", &[&one], "").json()["operator"], "day-shift");
    served.call("POST /api/v1/logout", &[&one], "").json();
    assert_eq!([ack(&one), ack(&other)], [401, 200]);
    served.add_login("day-shift", "another password");
    assert_eq!(ack(&other), 401);
}

#[test]
fn guessing_is_cut_off_and_does_not_lock_out_who_is_already_in() {
    let served = Served::new(&[]);
    served.add_login("day-shift", PASSWORD);
    let cookie = served.log_in("day-shift", PASSWORD).cookie();
    let mut answers = std::thread::scope(|scope| {
        let guesses =
            [(); 8].map(|()| scope.spawn(|| served.log_in("day-shift", "a guess").status));
        guesses.map(|guess| guess.join().unwrap())
    });
    answers.sort();
    assert_eq!(answers, [401, 401, 401, 401, 401, 429, 429, 429]);
    served.log_in("day-shift", PASSWORD).refused(429, "wait a minute");
    let guess = || served.call("POST /api/v1/ack", &["Authorization: Bearer guess"], "").status;
    assert_eq!([(); 6].map(|()| guess()), [401, 401, 401, 401, 401, 429]);
    for credential in [&cookie, &served.bearer] {
        assert_eq!(served.call("POST /api/v1/ack", &[credential], "").status, 200);
    }
}

#[test]
fn only_hashes_are_stored_and_a_damaged_file_lets_nobody_in() {
    let served = Served::new(&[]);
    served.add_login("night-shift", PASSWORD);
    let file = served.lab.read("data/operators.json");
    let token = served.bearer.rsplit(' ').next().unwrap();
    assert!(file.contains("$argon2id$") && !file.contains(PASSWORD) && !file.contains(token));
    let both = json!([{ "operator": "night-shift", "login": "command", "token": "command" }]);
    assert_eq!(served.lab.json(&["operator", "list"]), both);
    served.lab.ok(&["operator", "remove", "night-shift", "--token"]);
    served.post("ack", json!({})).refused(401, "not known");
    assert_eq!(served.lab.json(&["operator", "list"])[0]["login"], "command");

    served.lab.write("data/operators.json", &file[..40]);
    served.post("ack", json!({})).refused(500, "operators.json");
    assert!(served.lab.fails(1, &["operator", "token", "other"]).contains("backup"));
    assert_eq!(served.lab.read("data/operators.json"), file[..40]);
    assert_eq!(served.get("status").status, 200);
}

#[test]
fn a_bad_name_or_password_changes_nothing() {
    let lab = Lab::new();
    assert!(lab.fails(2, &["operator", "add", "day-shift"]).contains("too short"));
    assert!(lab.fails(2, &["operator", "token", "<b>"]).contains("name"));
    assert!(lab.fails(2, &["operator", "remove", "nobody"]).contains("operator list"));
    assert_eq!(lab.json(&["operator", "list"]), json!([]));
}

#[test]
fn the_demos_link_is_logged_in_and_no_other_is() {
    let lab = Lab::new();
    let mut demo = lab.spawn(&["demo", "--fast", "--stay"]);
    let link = link(&demo);
    let (address, path) = link.split_once('/').unwrap();
    demo.wait_for_log("The page stays");
    assert_eq!(call(address, "GET /?token=guess", &[], "").header("set-cookie"), "");
    let followed = call(address, &format!("GET /{path}"), &[], "");
    assert_eq!((followed.status, followed.header("location")), (303, "/"));
    let status = call(address, "POST /api/v1/ack", &[&followed.cookie()], "").json();
    assert_eq!(status["run"]["outcome"], "fractured");
    demo.signal(rustix::process::Signal::INT);
    assert!(demo.wait().success());
}
