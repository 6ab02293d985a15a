//! What the end-to-end tests share.
#![allow(dead_code, clippy::unwrap_used, clippy::expect_used)]

use std::{
    fs,
    path::PathBuf,
    process::{Child, Command, ExitStatus, Output, Stdio},
    thread,
    time::{Duration, Instant},
};

use rustix::process::{Pid, Signal, kill_process};
use serde_json::Value;

/// An empty folder to run piperig in.
pub struct Lab(tempfile::TempDir);

/// A piperig in the background, killed when the test lets go of it.
pub struct Background {
    pub child: Child,
    out: PathBuf,
    log: PathBuf,
}

impl Lab {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::write(self.path(name), content).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn command(&self, args: &[&str]) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_piperig"));
        command.args(args).current_dir(self.0.path()).stdin(Stdio::null());
        command.env("PIPERIG_DATA", self.path("data")).env_remove("PIPERIG_CONFIG");
        command
    }

    pub fn output(&self, args: &[&str]) -> Output {
        self.command(args).output().unwrap()
    }

    /// Standard output of a command that must succeed.
    pub fn ok(&self, args: &[&str]) -> String {
        let output = self.output(args);
        assert!(output.status.success(), "{args:?}: {}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8(output.stdout).unwrap()
    }

    pub fn json(&self, args: &[&str]) -> Value {
        serde_json::from_str(&self.ok(&[args, &["--json"]].concat())).unwrap()
    }

    /// Standard error of a command that must end with this exit code.
    pub fn fails(&self, code: i32, args: &[&str]) -> String {
        let output = self.output(args);
        let message = String::from_utf8_lossy(&output.stderr).into_owned();
        assert_eq!(output.status.code(), Some(code), "{args:?}: {message}");
        message
    }

    pub fn spawn(&self, args: &[&str]) -> Background {
        self.spawn_command(self.command(args))
    }

    pub fn spawn_command(&self, mut command: Command) -> Background {
        let file = || tempfile::NamedTempFile::new_in(self.0.path()).unwrap().keep().unwrap();
        let (out, log) = (file(), file());
        let child = command.stdout(out.0).stderr(log.0).spawn().unwrap();
        Background { child, out: out.1, log: log.1 }
    }

    pub fn database(&self) -> rusqlite::Connection {
        rusqlite::Connection::open(self.path("data/piperig.db")).unwrap()
    }

    /// The one value that a query gives.
    pub fn query<T: rusqlite::types::FromSql>(&self, sql: &str) -> T {
        self.database().query_row(sql, [], |row| row.get(0)).unwrap()
    }
}

impl Background {
    pub fn signal(&self, signal: Signal) {
        kill_process(Pid::from_child(&self.child), signal).unwrap();
    }

    pub fn wait(&mut self) -> ExitStatus {
        wait_for("piperig to exit", || self.child.try_wait().unwrap())
    }

    pub fn stdout(&self) -> String {
        fs::read_to_string(&self.out).unwrap_or_default()
    }

    pub fn stderr(&self) -> String {
        fs::read_to_string(&self.log).unwrap_or_default()
    }

    pub fn wait_for_log(&self, text: &str) {
        wait_for(text, || (self.stderr() + &self.stdout()).contains(text).then_some(()));
    }
}

impl Drop for Background {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
        if thread::panicking() {
            eprintln!("{}{}", self.stderr(), self.stdout());
        }
    }
}

/// Polls until there is an answer. The deadline only keeps a broken test from hanging.
pub fn wait_for<T>(what: &str, mut answer: impl FnMut() -> Option<T>) -> T {
    let deadline = Instant::now() + Duration::from_secs(120);
    loop {
        if let Some(answer) = answer() {
            return answer;
        }
        assert!(Instant::now() < deadline, "gave up waiting for {what}");
        thread::sleep(Duration::from_millis(20));
    }
}

/// A file of the reference material, for the ignored tests that `.ci/run` switches on.
pub fn shared(name: &str) -> PathBuf {
    let beside = PathBuf::from(env!("CARGO_MANIFEST_DIR")).join("../shared");
    std::env::var_os("PIPERIG_SHARED").map_or(beside, PathBuf::from).join(name)
}
