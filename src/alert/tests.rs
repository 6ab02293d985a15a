//! The courier against web servers on loopback. E-mail and TLS are tested in tests/alerts.

use std::{
    fs,
    io::{BufRead, BufReader, Read, Write},
    net::TcpListener,
    sync::mpsc::{self, Receiver},
    thread,
    time::Duration,
};

use serde_json::{Value, json};

use super::{courier::Delivery, *};
use crate::{input::Source, rig::alerts::Alerts};

/// Only keeps a broken test from hanging.
const LONG: Duration = Duration::from_secs(120);

struct Request {
    head: String,
    body: String,
}

/// A server that answers with the status that `answer` gives for a body; its URL and requests.
fn server(mut answer: impl FnMut(&str) -> u16 + Send + 'static) -> (String, Receiver<Request>) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("http://{}/s3cret", listener.local_addr().unwrap());
    let (sender, requests) = mpsc::channel();
    thread::spawn(move || {
        for stream in listener.incoming() {
            let (mut stream, mut head) = (BufReader::new(stream.unwrap()), String::new());
            while stream.read_line(&mut head).unwrap() > 2 {}
            let length = head.lines().find_map(|line| line.strip_prefix("content-length: "));
            let mut body = String::new();
            let length = length.map_or(0, |length| length.parse().unwrap());
            stream.by_ref().take(length).read_to_string(&mut body).unwrap();
            let status = answer(&body);
            let _ = sender.send(Request { head, body });
            let reply = format!("HTTP/1.1 {status} X\r\nlocation: /\r\ncontent-length: 0\r\n\r\n");
            let _ = stream.get_mut().write_all(reply.as_bytes());
        }
    });
    (url, requests)
}

fn alerts(text: &str) -> Alerts {
    Source::new("test", text).parse().unwrap()
}

fn hook(url: &str, format: &str) -> String {
    format!("[[webhook]]\nurl = \"{url}\"\nformat = \"{format}\"\n")
}

fn courier(text: &str) -> (Courier, Receiver<Delivery>) {
    let (sender, deliveries) = mpsc::channel();
    (Courier::start(&alerts(text), move |delivery| drop(sender.send(delivery))), deliveries)
}

fn alert(id: i64) -> Alert {
    Alert {
        id,
        kind: Kind::LongPause,
        rig: "RP 5".into(),
        run: Some(7),
        simulated: false,
        utc: "2026-03-01T02:03:04Z".into(),
        subject: "Paused at\r\n350 °C".into(),
        body: "Force < 2 MN & steady".into(),
        summary: json!({ "cycles": 12 }),
    }
}

fn sent_as(format: &str, alert: &Alert) -> Request {
    let (url, requests) = server(|_| 200);
    Route::all(&alerts(&hook(&url, format)))[0].deliver(alert).unwrap();
    requests.recv().unwrap()
}

#[test]
fn a_plain_webhook_gets_the_whole_alert() {
    let request = sent_as("json", &alert(1));
    assert!(request.head.starts_with("POST /s3cret ") && request.head.contains("application/json"));
    assert_eq!(serde_json::from_str::<Alert>(&request.body).unwrap(), alert(1));
    assert!(request.body.contains(r#""kind":"long-pause""#));
}

#[test]
fn ntfy_gets_text_with_its_title_in_an_ascii_header() {
    let request = sent_as("ntfy", &alert(1));
    assert!(request.head.contains("title: =?UTF-8?B?UGF1c2VkIGF0IDM1MCDCsEM=?=\r\n"));
    assert!(request.head.contains("priority: urgent\r\n"));
    assert_eq!(request.body, "Force < 2 MN & steady\n\nRP 5, run 7, 2026-03-01T02:03:04Z");
    assert!(sent_as("ntfy", &Alert { body: "€".repeat(5000), ..alert(1) }).body.len() < 4096);
}

#[test]
fn slack_gets_text_with_its_control_characters_escaped() {
    let body: Value = serde_json::from_str(&sent_as("slack", &alert(1)).body).unwrap();
    let text = body["text"].as_str().unwrap();
    assert!(text.starts_with("*Paused at 350 °C*\nForce &lt; 2 MN &amp; steady"), "{text}");
}

#[test]
fn a_failed_alert_is_retried_and_no_error_holds_the_address() {
    let mut answers = [503, 302].into_iter();
    let (url, requests) = server(move |_| answers.next().unwrap_or(204));
    let (courier, deliveries) = courier(&hook(&url, "json"));
    courier.send("webhook 1", alert(1));
    courier.drain(LONG);
    let results: Vec<_> = deliveries.try_iter().map(|delivery| delivery.result).collect();
    let [Err(busy), Err(moved), Ok(())] = &results[..] else { panic!("{results:?}") };
    assert!(busy.contains("503") && moved.contains("redirects"));
    assert!(!format!("{results:?}").contains("s3cret"));
    assert_eq!(requests.try_iter().count(), 3);
}

#[test]
fn an_alert_that_is_always_refused_holds_up_no_other() {
    let mut down = 2;
    let (url, _) = server(move |body| {
        down -= 1;
        if down >= 0 || body.contains(r#""id":1,"#) { 400 } else { 200 }
    });
    let (courier, deliveries) = courier(&hook(&url, "json"));
    courier.send("webhook 1", alert(1));
    courier.send("webhook 1", alert(2));
    let delivered = deliveries.iter().take(5).find(|delivery| delivery.result.is_ok());
    assert_eq!(delivered.unwrap().id, 2);
}

#[test]
fn a_recipient_that_hangs_delays_no_other_and_its_queue_is_bounded() {
    let silent = TcpListener::bind("127.0.0.1:0").unwrap();
    let hangs = hook(&format!("http://{}", silent.local_addr().unwrap()), "json");
    let (courier, deliveries) = courier(&(hangs + &hook(&server(|_| 200).0, "json")));
    (1..=1001).for_each(|id| courier.send("webhook 1", alert(id)));
    let refused = deliveries.try_recv().unwrap();
    assert_eq!((refused.id, refused.result.is_err()), (1001, true));
    courier.send("webhook 2", alert(1));
    let first = deliveries.recv_timeout(LONG).unwrap();
    assert_eq!(first, Delivery { id: 1, recipient: "webhook 2".into(), result: Ok(()) });
    courier.drain(Duration::from_millis(50));
}

#[test]
fn an_alert_for_a_recipient_that_was_taken_out_is_reported() {
    let (courier, deliveries) = courier("");
    courier.send("webhook 1", alert(1));
    assert!(deliveries.try_recv().unwrap().result.unwrap_err().contains("no longer"));
}

#[test]
fn the_heartbeat_needs_a_fresh_sign_of_life_for_every_call() {
    let (url, requests) = server(|_| 200);
    let (courier, _) = courier(&format!("[heartbeat]\nurl = \"{url}\"\nevery = \"100 ms\""));
    let quiet = Duration::from_millis(500);
    assert!(requests.recv_timeout(quiet).is_err());
    courier.alive();
    assert!(requests.recv_timeout(LONG).unwrap().head.starts_with("GET /s3cret "));
    assert!(requests.recv_timeout(quiet).is_err());
    let again = (0..200).find_map(|_| {
        courier.alive();
        requests.recv_timeout(quiet).ok()
    });
    assert!(again.is_some());
}

#[test]
fn secrets_are_read_for_each_attempt_however_an_editor_saved_them() {
    let folder = tempfile::tempdir().unwrap();
    let (url, requests) = server(|_| 200);
    let text = "[[webhook]]\nurl_file = \"url\"\ntoken_file = \"token\"";
    let alerts = Alerts { folder: folder.path().into(), ..alerts(text) };
    let route = &Route::all(&alerts)[0];
    fs::write(folder.path().join("url"), format!("\u{feff}{url} \r\n\r\n")).unwrap();
    for (token, fault) in [("", "is empty"), ("s3cret\nmore", "several"), ("s3cret\0", "no token")]
    {
        fs::write(folder.path().join("token"), token).unwrap();
        let warnings = check(&alerts).join("\n");
        assert!(warnings.contains(fault) && !warnings.contains("s3cret"), "{warnings}");
        assert!(route.deliver(&alert(1)).is_err());
    }
    fs::write(folder.path().join("token"), "tk_1\n").unwrap();
    assert_eq!((check(&alerts), route.deliver(&alert(1))), (vec![], Ok(())));
    assert!(requests.recv().unwrap().head.contains("authorization: Bearer tk_1\r\n"));
}

#[test]
fn each_address_is_one_recipient() {
    let email = r#"email = { host = "h", from = "r@x.test", to = ["Lab <a@x.test>", "a@x.test", "b@x.test"] }"#;
    let alerts = alerts(&format!("{email}\n{}", hook("https://x.test/s3cret", "slack")));
    assert_eq!(recipients(&alerts), ["a@x.test", "b@x.test", "webhook 1"]);
}
