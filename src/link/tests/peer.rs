//! A scripted RTU device that shares no code with the simulator and notes all that it is sent.

use std::{
    collections::HashMap,
    fs::File,
    io::{Read, Write},
    sync::{Arc, Mutex, MutexGuard},
    thread,
};

use rustix::pty::{self, OpenptFlags};

use super::*;

#[derive(Clone, Debug)]
pub struct Seen {
    pub unit: u8,
    pub function: u8,
    pub address: u16,
    /// The count, or the value of a single write.
    pub count: u16,
    /// Seconds since the last reply was about to be sent.
    pub gap: f64,
}

/// Given a request and the right reply without its checksum, says what to send and how late.
type Script = Box<dyn FnMut(&Seen, Vec<u8>) -> Vec<(f64, Vec<u8>)> + Send>;

pub struct State {
    pub seen: Vec<Seen>,
    /// By unit and address, whatever the table.
    pub words: HashMap<(u8, u16), u16>,
    pub script: Script,
}

pub struct Peer {
    pub path: String,
    state: Arc<Mutex<State>>,
    pub slave: File,
}

pub fn framed(body: &[u8]) -> Vec<u8> {
    [body, &checksum(body)].concat()
}

pub fn promptly(body: &[u8]) -> Vec<(f64, Vec<u8>)> {
    vec![(0.0, framed(body))]
}

pub fn refusal(seen: &Seen, code: u8) -> Vec<(f64, Vec<u8>)> {
    promptly(&[seen.unit, seen.function | 0x80, code])
}

impl Peer {
    pub fn new() -> Self {
        let flags = OpenptFlags::RDWR | OpenptFlags::NOCTTY | OpenptFlags::CLOEXEC;
        let master = pty::openpt(flags).unwrap();
        pty::unlockpt(&master).unwrap();
        let path = pty::ptsname(&master, Vec::new()).unwrap().into_string().unwrap();
        let slave = File::from(pty::ioctl_tiocgptpeer(&master, flags).unwrap());
        let script: Script = Box::new(|_, reply| promptly(&reply));
        let state = Arc::new(Mutex::new(State { seen: Vec::new(), words: HashMap::new(), script }));
        let shared = Arc::clone(&state);
        thread::spawn(move || serve(File::from(master), &shared));
        Self { path, state, slave }
    }

    /// The rig with these of its devices on this line, and patient with a busy machine.
    pub fn hosting(&self, mut rig: Rig, devices: &[usize]) -> Rig {
        let line = crate::rig::Line { baud: 115_200, ..crate::rig::Line::STANDARD };
        for &index in devices {
            let device = &mut rig.devices[index];
            let line = device.transport.line().unwrap_or(line);
            device.transport = Transport::Serial { port: self.path.clone(), line };
            device.timeout = 20.0;
        }
        rig
    }

    pub fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap()
    }

    pub fn script(
        &self,
        script: impl FnMut(&Seen, Vec<u8>) -> Vec<(f64, Vec<u8>)> + Send + 'static,
    ) {
        self.state().script = Box::new(script);
    }

    pub fn word(&self, unit: u8, address: u16) -> u16 {
        self.state().words.get(&(unit, address)).copied().unwrap_or(0)
    }

    /// Function and address of each request since the last call.
    pub fn take(&self) -> Vec<(u8, u16)> {
        self.state().seen.drain(..).map(|seen| (seen.function, seen.address)).collect()
    }
}

fn serve(mut master: File, state: &Mutex<State>) {
    let (mut request, mut replied_at) = (Vec::new(), 0.0);
    let mut byte = [0];
    while master.read_exact(&mut byte).is_ok() {
        request.push(byte[0]);
        let length = match request[..] {
            [_, 15 | 16, _, _, _, _, count, ..] => 9 + usize::from(count),
            [_, 23, _, _, _, _, _, _, _, _, count, ..] => 13 + usize::from(count),
            [_, 1..=6, ..] => 8,
            _ => continue,
        };
        if request.len() < length {
            continue;
        }
        assert!(is_sound(&request));
        let word = |at: usize| u16::from_be_bytes([request[at], request[at + 1]]);
        let (unit, function, address, count) = (request[0], request[1], word(2), word(4));
        let seen = Seen { unit, function, address, count, gap: now() - replied_at };
        let mut state = state.lock().unwrap();
        let written: Vec<(u16, u16)> = match function {
            5 => vec![(address, count >> 15)],
            6 => vec![(address, count)],
            15 => (0..count).map(|i| (address + i, u16::from(request[7]) >> i & 1)).collect(),
            16 => (0..count).map(|i| (address + i, word(7 + 2 * usize::from(i)))).collect(),
            23 => (0..word(8)).map(|i| (word(6) + i, word(11 + 2 * usize::from(i)))).collect(),
            _ => Vec::new(),
        };
        let read = (0..count).map(|i| state.words.get(&(unit, address + i)).copied().unwrap_or(0));
        let data: Option<Vec<u8>> = match function {
            1 | 2 => Some(read.collect::<Vec<_>>().chunks(8).map(pack).collect()),
            3 | 4 | 23 => Some(read.flat_map(u16::to_be_bytes).collect()),
            _ => None,
        };
        let reply = data
            .map_or(request[..6].to_vec(), |d| [&[unit, function, d.len() as u8], &d[..]].concat());
        let replies = (state.script)(&seen, reply);
        if replies
            .first()
            .is_none_or(|(_, reply)| reply.get(1).is_none_or(|function| *function < 0x80))
        {
            state.words.extend(written.into_iter().map(|(address, word)| ((unit, address), word)));
        }
        state.seen.push(seen);
        drop(state);
        for (delay, bytes) in replies {
            sleep_until(now() + delay);
            replied_at = now();
            let _ = master.write_all(&bytes);
        }
        request.clear();
    }
}

fn pack(bits: &[u16]) -> u8 {
    bits.iter().enumerate().map(|(i, &bit)| u8::from(bit != 0) << i).sum()
}
