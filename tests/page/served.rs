//! A daemon on the simulated rig, and a client that sends exactly what it is told to.

use std::{
    io::{BufRead, BufReader, Read, Write},
    net::TcpStream,
    process::Stdio,
    time::Duration,
};

use serde_json::{Value, json};

use crate::common::{Background, Lab, wait_for};

pub const PASSWORD: &str = "a long enough password";
pub const HOLD: &str = r#"
name = "Hold"
mount = "support-ring"
specimen = { id = "P-1" }
step = [{ kind = "ramp", force = "50 kN", time = "1 s" }, { kind = "hold", time = "10 min" }]
unload = { time = "1 s" }
"#;

pub struct Served {
    pub daemon: Background,
    pub address: String,
    /// An `Authorization` header.
    pub bearer: String,
    pub lab: Lab,
}

#[derive(Debug)]
pub struct Reply {
    pub status: u16,
    head: String,
    pub body: Vec<u8>,
}

/// What follows `http://` in the first link of a log.
pub fn link(process: &Background) -> String {
    wait_for("the page's address", || {
        Some(process.stderr().split_once("http://")?.1.split_once('\n')?.0.to_owned())
    })
}

pub fn send(address: &str, request: &str, headers: &[&str], body: &str) -> TcpStream {
    let mut stream = TcpStream::connect(address).unwrap();
    stream.set_read_timeout(Some(Duration::from_secs(120))).unwrap();
    let host = format!("Host: {address}");
    let own = (!headers.iter().any(|line| line.starts_with("Host:"))).then_some(host.as_str());
    let lines = own.iter().chain(headers).fold(String::new(), |all, line| all + line + "\r\n");
    // HTTP/1.0 has no chunks: a body ends where the connection does.
    let length = body.len();
    let text = format!("{request} HTTP/1.0\r\n{lines}Content-Length: {length}\r\n\r\n{body}");
    // A refusal may come before all of a body has been taken.
    let _ = stream.write_all(text.as_bytes());
    stream
}

pub fn call(address: &str, request: &str, headers: &[&str], body: &str) -> Reply {
    let mut reader = BufReader::new(send(address, request, headers, body));
    let (mut head, mut body) = (String::new(), Vec::new());
    while reader.read_line(&mut head).unwrap() > 2 {}
    let _ = reader.read_to_end(&mut body);
    Reply { status: head[9..12].parse().unwrap(), head, body }
}

/// The statuses that a live stream brings.
pub fn statuses(stream: TcpStream) -> impl Iterator<Item = Value> {
    let lines = BufReader::new(stream).lines().map(Result::unwrap);
    lines.filter_map(|line| Some(serde_json::from_str(line.strip_prefix("data: ")?).unwrap()))
}

impl Served {
    pub fn new(options: &[&str]) -> Self {
        Self::of(Lab::new(), options)
    }

    pub fn of(lab: Lab, options: &[&str]) -> Self {
        let token = lab.ok(&["operator", "token", "night-shift"]);
        let daemon = lab.spawn(&[&["serve", "--sim", "--listen", "127.0.0.1:0"], options].concat());
        let address = link(&daemon).trim_end_matches('/').to_owned();
        Self { daemon, address, bearer: format!("Authorization: Bearer {}", token.trim()), lab }
    }

    pub fn call(&self, request: &str, headers: &[&str], body: &str) -> Reply {
        call(&self.address, request, headers, body)
    }

    /// Without the token.
    pub fn get(&self, route: &str) -> Reply {
        self.call(&format!("GET /api/v1/{route}"), &[], "")
    }

    pub fn post(&self, route: &str, body: Value) -> Reply {
        self.call(&format!("POST /api/v1/{route}"), &[&self.bearer], &body.to_string())
    }

    pub fn add_login(&self, name: &str, password: &str) {
        let mut command = self.lab.command(&["operator", "add", name]);
        let mut child = command.stdin(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
        writeln!(child.stdin.take().unwrap(), "{password}").unwrap();
        assert!(child.wait().unwrap().success());
    }

    pub fn log_in(&self, name: &str, password: &str) -> Reply {
        let body = json!({ "name": name, "password": password });
        self.call("POST /api/v1/login", &[], &body.to_string())
    }

    pub fn wait_until(&self, pointer: &str, value: Value) -> Value {
        wait_for(&format!("{pointer} to be {value}"), || {
            Some(self.get("status").json()).filter(|status| status.pointer(pointer) == Some(&value))
        })
    }

    /// Starts a hold, and waits until it follows its programme.
    pub fn hold(&self) -> Value {
        let started = self.post("start", json!({ "text": HOLD })).json();
        self.wait_until("/progress/activity", json!("following"));
        started
    }
}

impl Reply {
    pub fn text(&self) -> String {
        String::from_utf8_lossy(&self.body).into()
    }

    pub fn header(&self, name: &str) -> &str {
        let value = self.head.lines().find_map(|line| line.strip_prefix(name)?.strip_prefix(": "));
        value.unwrap_or_default()
    }

    /// As a `Cookie` header.
    pub fn cookie(&self) -> String {
        format!("Cookie: {}", self.header("set-cookie").split(';').next().unwrap())
    }

    #[track_caller]
    pub fn json(&self) -> Value {
        assert_eq!(self.status, 200, "{}", self.text());
        serde_json::from_slice(&self.body).unwrap()
    }

    /// The body of a refusal that has this status and says this.
    #[track_caller]
    pub fn refused(&self, status: u16, words: &str) -> Value {
        let fault: Value = serde_json::from_slice(&self.body).unwrap();
        assert_eq!(self.status, status, "{fault}");
        assert!(fault["error"].as_str().unwrap().contains(words), "{fault}");
        fault
    }
}
