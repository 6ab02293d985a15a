//! The control socket: a line of JSON each way. Its file's permissions say who may command.

use std::{
    fs::{self, File, Permissions},
    io::{self, BufRead, BufReader, Read, Write},
    os::{
        fd::AsRawFd,
        unix::{
            fs::PermissionsExt,
            net::{UnixListener, UnixStream},
        },
    },
    path::{Path, PathBuf},
    thread,
    time::Duration,
};

use nix::unistd::{Uid, User};

use super::{Denial, Handle, Request, handle::Reply};
use crate::store::Store;

const SOCKET: &str = "piperig.sock";
const LARGEST_REQUEST: u64 = 64 << 20;
const CLIENT_PATIENCE: Duration = Duration::from_secs(10);

/// Calls `open` with the socket's path, or with a short way to it if that is too long for Linux.
fn at<T>(data: &Path, open: impl Fn(&Path) -> io::Result<T>) -> io::Result<T> {
    match open(&data.join(SOCKET)) {
        Err(error) if error.kind() == io::ErrorKind::InvalidInput => {
            let folder = File::open(data)?;
            open(Path::new(&format!("/proc/self/fd/{}/{SOCKET}", folder.as_raw_fd())))
        }
        result => result,
    }
}

fn name(uid: u32) -> String {
    User::from_uid(Uid::from_raw(uid))
        .ok()
        .flatten()
        .map_or(format!("user {uid}"), |user| user.name)
}

/// The account of this process, with the name that its user goes by at the rig.
pub fn user(operator: Option<&str>) -> String {
    signed(operator, rustix::process::getuid().as_raw())
}

/// The account is vouched for by the kernel; the name is only claimed.
fn signed(operator: Option<&str>, uid: u32) -> String {
    operator.map_or_else(|| name(uid), |operator| format!("{operator} ({})", name(uid)))
}

/// Serves the socket of a data folder whose lock is held.
pub(super) fn listen(handle: &Handle) -> Result<PathBuf, Denial> {
    let path = handle.data().join(SOCKET);
    let _ = fs::remove_file(&path);
    let listener = at(handle.data(), |path| UnixListener::bind(path));
    let listener = listener
        .and_then(|l| fs::set_permissions(&path, Permissions::from_mode(0o660)).map(|()| l));
    let listener = listener.map_err(|error| {
        let help = "put the data folder on a local disk, with --data";
        Denial::Failed(format!(
            "cannot make the socket {}: {error}\n  = help: {help}",
            path.display()
        ))
    })?;
    let handle = std::sync::Arc::downgrade(&handle.0);
    thread::Builder::new().name("socket".into()).spawn(move || {
        for stream in listener.incoming() {
            let Some(handle) = handle.upgrade().map(Handle) else { return };
            // A client that says nothing must not keep the next one from `abort`.
            if stream
                .and_then(|s| thread::Builder::new().spawn(move || serve(&s, &handle)))
                .is_err()
            {
                thread::sleep(Duration::from_millis(100));
            }
        }
    })?;
    Ok(path)
}

fn serve(mut stream: &UnixStream, handle: &Handle) -> io::Result<()> {
    stream.set_read_timeout(Some(CLIENT_PATIENCE))?;
    stream.set_write_timeout(Some(CLIENT_PATIENCE))?;
    let uid = rustix::net::sockopt::socket_peercred(stream)?.uid.as_raw();
    let mut line = String::new();
    BufReader::new(stream.take(LARGEST_REQUEST)).read_line(&mut line)?;
    let answer = match serde_json::from_str::<(Request, Option<String>)>(&line) {
        Ok((request, operator)) => handle.request(request, &signed(operator.as_deref(), uid)),
        Err(error) => Err(Denial::Refused(format!(
            "the daemon does not understand this request: {error}\n  = help: restart it after an upgrade"
        ))),
    };
    stream.write_all((serde_json::to_string(&answer)? + "\n").as_bytes())
}

/// Sends a request to the daemon that owns a data folder.
pub fn ask(data: &Path, request: &Request, operator: Option<&str>) -> Result<Reply, Denial> {
    let folder = data.display();
    let mut stream = at(data, |path| UnixStream::connect(path)).map_err(|error| {
        Denial::Failed(match error.kind() {
            io::ErrorKind::PermissionDenied => format!(
                "you may not command the daemon in {folder}\n  = help: ask to be added to the group that owns {SOCKET}"
            ),
            _ => format!(
                "no daemon is running in {folder}\n  = help: start `piperig serve`, or name its folder with --data"
            ),
        })
    })?;
    let mut exchange = || -> io::Result<Result<Reply, Denial>> {
        stream.write_all((serde_json::to_string(&(request, operator))? + "\n").as_bytes())?;
        let mut line = String::new();
        BufReader::new(&stream).read_line(&mut line)?;
        Ok(serde_json::from_str(&line)?)
    };
    exchange().unwrap_or_else(|error| {
        let help = "see whether it still runs, with `piperig status`";
        Err(Denial::Failed(format!("the daemon did not answer: {error}\n  = help: {help}")))
    })
}

/// Takes in the runs of a database file, through the daemon if there is one.
pub fn adopt(data: &Path, file: &Path) -> Result<Vec<i64>, Denial> {
    if Store::is_held(data) {
        return Ok(ask(data, &Request::Adopt(std::path::absolute(file)?), None)?.runs);
    }
    let mut store = Store::open(data)?;
    let mut numbers = store.next_run()?..;
    Ok(store.adopt(file, || numbers.next().unwrap_or_default())?)
}

/// Deletes a run, through the daemon if there is one.
pub fn delete(data: &Path, run: i64, operator: Option<&str>) -> Result<(), Denial> {
    if Store::is_held(data) {
        return ask(data, &Request::Delete(run), operator).map(drop);
    }
    let mut store = Store::open(data)?;
    store.delete(run)?;
    let event = super::clerk::command(&format!("delete run {run}"), &user(operator));
    Ok(store.write(&[super::clerk::outside(event)])?)
}
