//! One line or connection: opening it, keeping its silence, and making one call at a time.

use std::{
    io,
    task::{self, Poll, Waker},
    time::Duration,
};

use rustix::io::Errno;
use tokio::runtime::Runtime;
use tokio_modbus::{
    ExceptionCode, Request, Response, Slave,
    client::{self, Client, Context},
    slave::SlaveContext,
};

use super::{Cause, frame, gate::Gate, journal::Journal, now, port::Opener, sleep_until};
use crate::rig::{Device, Transport};

/// Seconds between attempts to open a port that is not there.
const REOPEN: f64 = 0.1;
/// Seconds without a byte after which a disturbed line is quiet. USB adapters hold bytes for 16 ms.
const QUIET: f64 = 0.02;
/// Seconds without a reply after which the connection to a converter is made anew.
const MUTE: f64 = 2.0;
/// Seconds that waking up and making a frame take, which therefore begin within the silence.
const LEAD: f64 = 35e-6;

pub struct Bus {
    // Before the runtime, which must outlive it.
    open: Option<Open>,
    runtime: Runtime,
    transport: Transport,
    opener: Opener,
    unopened: Option<(f64, Cause)>,
    /// When the silence after the last frame ends.
    free_at: f64,
    /// When the line was opened, or last carried a reply.
    alive_at: f64,
    /// The rest of a bad reply may still be on its way.
    unsettled: bool,
    /// Counts the times that the line carried what nobody had asked for, or was opened afresh.
    pub disturbances: u64,
    /// No call may last beyond this, as the PLC's next poll is due then.
    pub deadline: Option<f64>,
    pub simulated: bool,
    pub journal: Journal,
    /// When the last request went out, and the seconds until its reply was in.
    pub sent_at: f64,
    pub round_trip: f64,
}

struct Open {
    context: Context,
    gate: Gate,
}

fn attach(gate: &Gate, transport: &Transport) -> Context {
    match transport.is_rtu() {
        true => client::rtu::attach(gate.clone()),
        false => client::tcp::attach(gate.clone()),
    }
}

impl Bus {
    pub fn new(device: &Device, trace: bool) -> io::Result<Self> {
        Ok(Self {
            open: None,
            runtime: tokio::runtime::Builder::new_current_thread().enable_all().build()?,
            transport: device.transport.clone(),
            opener: Opener::default(),
            unopened: None,
            free_at: 0.0,
            alive_at: 0.0,
            unsettled: false,
            disturbances: 0,
            deadline: None,
            simulated: false,
            journal: Journal::new(device.transport.place(), trace),
            sent_at: 0.0,
            round_trip: 0.0,
        })
    }

    /// Makes the line ready for a request: open, silent for long enough, and with nothing waiting.
    /// An `urgent` request does not wait for a disturbed line to fall quiet.
    pub fn prepare(&mut self, device: &Device, urgent: bool) -> Result<(), Cause> {
        self.connect(device)?;
        sleep_until(self.free_at - LEAD);
        let waiting = self.drain();
        if !self.transport.is_rtu() {
            // The peer has hung up while we were idle, or has said too much.
            if !waiting.is_ok_and(|bytes| bytes.is_empty()) {
                self.close();
                self.connect(device)?;
            }
            return Ok(());
        }
        let mut waiting = waiting?;
        let last = self.open.as_ref().map(|open| open.gate.traffic());
        // Only an echo of the last reply: it answers no other request, so nothing is out of step.
        let copy = last.is_some_and(|last| !waiting.is_empty() && waiting == last.reply());
        if copy {
            sleep_until(now() + self.transport.silence());
            waiting = self.drain()?;
        }
        let began = now();
        while !waiting.is_empty() || self.unsettled {
            let heard = frame::rtu(&waiting, device.unit);
            if !heard.is_ok_and(|heard| heard.reply.is_none() && !heard.rest) {
                self.disturbances += 1;
                self.unsettled = true;
            }
            let quiet = if self.unsettled && !urgent { QUIET } else { 0.0 };
            sleep_until(now() + quiet.max(self.transport.silence()));
            waiting = self.drain()?;
            if urgent {
                break;
            }
            self.unsettled &= !waiting.is_empty();
            if !waiting.is_empty() && now() - began > 0.1 + self.transport.time_of(256) {
                self.unsettled = true;
                return Err(Cause::Noise);
            }
        }
        Ok(())
    }

    /// Sends a request on a prepared line and waits for its reply. `bytes` is the length of both.
    pub fn call(
        &mut self,
        device: &Device,
        request: Request<'_>,
        bytes: usize,
    ) -> Result<Result<Response, ExceptionCode>, Cause> {
        let open = self.open.as_mut().ok_or(Cause::Closed)?;
        let silence = self.transport.silence();
        self.sent_at = now().max(self.free_at);
        let patience = device.timeout + self.transport.time_of(bytes) + silence;
        let left = self.deadline.map_or(patience, |end| end - self.sent_at);
        let limit = patience.min(left).max(1e-3);
        open.gate.traffic().reset(self.free_at, self.sent_at + limit);
        open.context.set_slave(Slave(device.unit));
        let mut call = open.context.call(request);
        // Only a write to a port that is new or full has to wait for the runtime.
        let result = match call.as_mut().poll(&mut task::Context::from_waker(Waker::noop())) {
            Poll::Ready(result) => Some(result),
            Poll::Pending => {
                let limit = Duration::from_secs_f64(limit);
                self.runtime.block_on(async { tokio::time::timeout(limit, &mut call).await.ok() })
            }
        };
        drop(call);

        let mut traffic = open.gate.traffic();
        self.journal.note(self.sent_at, true, &traffic.sent);
        self.journal.note(traffic.received_at, false, &traffic.received);
        self.round_trip = traffic.received_at - self.sent_at;
        self.free_at = silence
            + match traffic.received.is_empty() {
                true => self.sent_at + self.transport.time_of(traffic.sent.len()),
                false => traffic.received_at,
            };
        let cause = match result {
            Some(Ok(reply)) => {
                self.alive_at = self.sent_at;
                return Ok(reply);
            }
            Some(Err(tokio_modbus::Error::Protocol(_))) => Cause::Mismatched,
            Some(Err(_)) => traffic.failure.take().unwrap_or(Cause::Damaged),
            None => Cause::Timeout(limit),
        };
        let cause = match cause {
            Cause::Timeout(_) if left < patience => Cause::NoTurn(left.max(0.0)),
            Cause::Timeout(_) if traffic.heard.rest => Cause::Damaged,
            Cause::Timeout(_) => {
                traffic.heard.foreign.map_or(Cause::Timeout(device.timeout), Cause::Foreign)
            }
            cause => cause,
        };
        let garbled = traffic.heard.rest;
        drop(traffic);
        self.abandon(&cause, garbled);
        Err(cause)
    }

    /// Forgets a failed call, so that nothing of it can reach the next.
    pub fn abandon(&mut self, cause: &Cause, garbled: bool) {
        // A converter that has lost power says nothing, and only a new connection finds it again.
        let mute_converter =
            matches!(self.transport, Transport::Converter { .. }) && now() - self.alive_at > MUTE;
        if *cause == Cause::Closed || !self.transport.is_rtu() || mute_converter {
            return self.close();
        }
        if garbled || matches!(cause, Cause::Damaged | Cause::Mismatched | Cause::Noise) {
            self.disturbances += 1;
            self.unsettled = true;
        }
        if let Some(open) = &mut self.open {
            open.context = attach(&open.gate, &self.transport);
        }
    }

    /// Whether nothing more comes in for so many seconds after a reply.
    pub fn stays_quiet(&mut self, seconds: f64) -> Result<bool, Cause> {
        sleep_until(self.deadline.unwrap_or(f64::MAX).min(now() + seconds));
        Ok(self.drain()?.is_empty())
    }

    fn connect(&mut self, device: &Device) -> Result<(), Cause> {
        match &self.unopened {
            _ if self.open.is_some() => return Ok(()),
            Some((tried, cause)) if now() - tried < REOPEN => return Err(cause.clone()),
            _ => {}
        }
        let _within = self.runtime.enter();
        let opened = self.opener.open(device);
        self.unopened = opened.as_ref().err().map(|cause| (now(), cause.clone()));
        let port = opened?;
        self.simulated = port.simulated;
        let gate = Gate::new(port, self.transport.is_rtu());
        self.open = Some(Open { context: attach(&gate, &self.transport), gate });
        self.alive_at = now();
        // A reply to the last master may still be under way.
        self.disturbances += 1;
        self.free_at = now() + self.transport.silence();
        Ok(())
    }

    /// At once, or an adapter that is plugged in again comes back under another name.
    fn close(&mut self) {
        self.open = None;
        self.opener.closed();
    }

    /// Takes what has come in, without waiting.
    fn drain(&mut self) -> Result<Vec<u8>, Cause> {
        let open = self.open.as_ref().ok_or(Cause::Closed)?;
        let (mut bytes, mut chunk) = (Vec::new(), [0; 1024]);
        while bytes.len() < 16 * chunk.len() {
            let read = rustix::io::read(&open.gate.traffic().side, &mut chunk);
            match read {
                Ok(count @ 1..) => bytes.extend_from_slice(&chunk[..count]),
                Err(Errno::AGAIN | Errno::INTR) => break,
                Ok(_) | Err(_) => {
                    self.close();
                    return Err(Cause::Closed);
                }
            }
        }
        self.journal.note(now(), false, &bytes);
        Ok(bytes)
    }
}
