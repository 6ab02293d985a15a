use std::{io::Write, net::TcpStream, thread};

use serde_json::{Value, json};

use crate::{
    common::{Lab, wait_for},
    served::{Served, send, statuses},
};

fn watch(served: &Served) -> TcpStream {
    send(&served.address, "GET /api/v1/stream", &[], "")
}

/// Bytes that the daemon has written to this client, and that the client has had no room for.
fn held_back(client: &TcpStream) -> u64 {
    let ends = [client.peer_addr(), client.local_addr()]
        .map(|end| format!(":{:04X}", end.unwrap().port()));
    let table = std::fs::read_to_string("/proc/net/tcp").unwrap();
    let mut rows = table.lines().map(|row| row.split_whitespace().collect::<Vec<_>>());
    let row = rows.find(|row| row[1].ends_with(&ends[0]) && row[2].ends_with(&ends[1]));
    row.map_or(0, |row| u64::from_str_radix(&row[4][..8], 16).unwrap())
}

#[test]
fn fifty_viewers_with_one_stalled_all_see_the_run_and_do_not_hold_it_up() {
    let served = Served::new(&[]);
    served.hold();
    let stalled = watch(&served);
    rustix::net::sockopt::set_socket_recv_buffer_size(&stalled, 1).unwrap();
    let mut unfinished = TcpStream::connect(&served.address).unwrap();
    unfinished.write_all(b"POST /api/v1/stop HTTP/1.1\r\nHost: loc").unwrap();
    let watchers: Vec<_> = (0..49).map(|_| watch(&served)).collect();
    let ending = |stream| statuses(stream).find(|status| status["progress"].is_null()).unwrap();
    let watchers: Vec<_> = watchers.into_iter().map(|s| thread::spawn(move || ending(s))).collect();
    wait_for("the stalled viewer to be full", || (held_back(&stalled) > 10_000).then_some(()));
    assert!(served.call("GET /metrics", &[], "").text().contains("piperig_viewers 50"));

    let samples = || served.get("status").json()["run"]["samples"].as_u64().unwrap();
    let before = samples();
    wait_for("further samples", || (samples() > before + 100).then_some(()));
    served.post("stop", json!({})).json();
    for watcher in watchers {
        let run: Value = watcher.join().unwrap()["run"].take();
        // A poll loop that had waited for anybody would have missed the PLC's watchdog.
        assert_eq!((&run["outcome"], &run["cause"]), (&json!("stopped"), &Value::Null));
    }
}

#[test]
fn a_full_house_still_has_room_for_a_command() {
    let served = Served::of(Lab::new(), &[]);
    served.hold();
    let mut seats: Vec<_> = (0..128).map(|_| statuses(watch(&served))).collect();
    assert!(seats.iter_mut().all(|seat| seat.next().is_some()));
    served.get("stream").refused(503, "viewers");
    served.post("abort", json!({})).json();
    drop(seats);
    let empty = || served.call("GET /metrics", &[], "").text().contains("piperig_viewers 0");
    wait_for("the seats to be given back", || empty().then_some(()));
    assert!(!served.daemon.stderr().contains("panic"));
}
