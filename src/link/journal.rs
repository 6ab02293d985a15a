//! The last frames on a line, and `--trace`.

use std::{
    collections::VecDeque,
    fmt,
    io::{self, Write},
};

use super::now;

const KEPT: usize = 12;
const LONGEST_SHOWN: usize = 260;

pub struct Journal {
    place: String,
    trace: bool,
    began: f64,
    frames: VecDeque<Frame>,
}

#[derive(Default)]
struct Frame {
    time: f64,
    sent: bool,
    bytes: Vec<u8>,
}

impl Journal {
    pub fn new(place: &str, trace: bool) -> Self {
        Self { place: place.to_owned(), trace, began: now(), frames: VecDeque::new() }
    }

    pub fn note(&mut self, time: f64, sent: bool, bytes: &[u8]) {
        if bytes.is_empty() {
            return;
        }
        let oldest = if self.frames.len() == KEPT { self.frames.pop_front() } else { None };
        let mut frame = Frame { time: time - self.began, sent, ..oldest.unwrap_or_default() };
        frame.bytes.clear();
        frame.bytes.extend(bytes.iter().take(LONGEST_SHOWN));
        if self.trace {
            let _ = io::stderr().write_all(format!("{} {frame}\n", self.place).as_bytes());
        }
        self.frames.push_back(frame);
    }

    pub fn lines(&self) -> Vec<String> {
        self.frames.iter().map(Frame::to_string).collect()
    }
}

impl fmt::Display for Frame {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{:.4} s {}", self.time, if self.sent { '>' } else { '<' })?;
        self.bytes.iter().try_for_each(|byte| write!(f, " {byte:02X}"))
    }
}
