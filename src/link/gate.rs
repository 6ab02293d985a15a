//! The wrapper between the port and tokio-modbus, which lets only one whole, sound reply through.
//!
//! Left to itself, the library's decoder hunts through damaged bytes for a frame and keeps what is
//! left for the next call. Its flush would also block until the UART is empty.
//!
//! Reads block: the line has a thread to itself, and one `ppoll` is cheaper than tokio's reactor
//! and more punctual than its timer.

use std::{
    io,
    os::fd::OwnedFd,
    pin::Pin,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    task::{Context, Poll, ready},
};

use rustix::{
    event::{PollFd, PollFlags},
    io::Errno,
};
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};

use super::{
    Cause,
    clock::timespec,
    frame::{self, Heard},
    now,
    port::{Port, Stream},
};

/// More than this without a reply is noise.
const MOST_BYTES: usize = 1024;

#[derive(Clone)]
pub struct Gate(Arc<Mutex<Traffic>>);

/// One exchange as it passes.
pub struct Traffic {
    stream: Box<dyn Stream>,
    pub side: OwnedFd,
    rtu: bool,
    /// When the request may go out, and when the wait for its reply ends.
    free_at: f64,
    deadline: f64,

    pub sent: Vec<u8>,
    pub received: Vec<u8>,
    /// When the last byte came in.
    pub received_at: f64,
    pub heard: Heard,
    /// The bytes of the reply that the library has taken.
    passed: usize,
    /// Why the gate ended the call.
    pub failure: Option<Cause>,
}

impl Gate {
    pub fn new(Port { stream, side, .. }: Port, rtu: bool) -> Self {
        Self(Arc::new(Mutex::new(Traffic {
            stream,
            side,
            rtu,
            free_at: 0.0,
            deadline: 0.0,
            sent: Vec::new(),
            received: Vec::new(),
            received_at: 0.0,
            heard: Heard::default(),
            passed: 0,
            failure: None,
        })))
    }

    pub fn traffic(&self) -> MutexGuard<'_, Traffic> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Traffic {
    pub fn reset(&mut self, free_at: f64, deadline: f64) {
        (self.free_at, self.deadline) = (free_at, deadline);
        self.sent.clear();
        self.received.clear();
        (self.heard, self.passed, self.failure) = (Heard::default(), 0, None);
    }

    /// The reply that was let through.
    pub fn reply(&self) -> &[u8] {
        self.heard.reply.clone().and_then(|range| self.received.get(range)).unwrap_or_default()
    }

    /// Waits for more bytes. Those that are there count, also if this thread is late for them.
    fn receive(&mut self) -> Result<(), Cause> {
        let mut chunk = [0; 512];
        loop {
            let left = (self.deadline - now()).max(0.0);
            let port = PollFd::new(&self.side, PollFlags::IN);
            if rustix::event::poll(&mut [port], Some(&timespec(left))) == Ok(0) {
                return Err(Cause::Timeout(left));
            }
            match rustix::io::read(&self.side, &mut chunk) {
                Ok(count @ 1..) => {
                    self.received_at = now();
                    self.received.extend_from_slice(&chunk[..count]);
                    return Ok(());
                }
                Err(Errno::AGAIN | Errno::INTR) if left > 0.0 => {}
                Err(Errno::AGAIN | Errno::INTR) => return Err(Cause::Timeout(left)),
                // An unplugged port reads nothing for ever.
                Ok(_) | Err(_) => return Err(Cause::Closed),
            }
        }
    }

    fn wait_for_reply(&mut self) -> Result<(), Cause> {
        // Asked again, the decoder has found no frame in what it was given.
        if self.heard.reply.is_some() {
            return Err(Cause::Damaged);
        }
        while self.heard.reply.is_none() {
            self.receive()?;
            if self.received.len() > MOST_BYTES {
                return Err(Cause::Noise);
            }
            self.heard = match self.sent.first().filter(|_| self.rtu) {
                Some(&unit) => frame::rtu(&self.received, unit)?,
                None => frame::tcp(&self.received)?,
            };
        }
        let function = |frame: &[u8]| frame.get(if self.rtu { 1 } else { 7 }).map(|f| f & 0x7f);
        // Of two replies on a serial line, nothing tells which is the late one.
        if function(self.reply()) != function(&self.sent) || (self.rtu && self.heard.rest) {
            return Err(Cause::Mismatched);
        }
        Ok(())
    }

    fn fail(&mut self, cause: Cause) -> io::Error {
        self.failure = Some(cause);
        io::ErrorKind::InvalidData.into()
    }
}

impl AsyncRead for Gate {
    fn poll_read(
        self: Pin<&mut Self>,
        _: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        let mut traffic = self.traffic();
        if traffic.passed == traffic.reply().len()
            && let Err(cause) = traffic.wait_for_reply()
        {
            return Poll::Ready(Err(traffic.fail(cause)));
        }
        // The end of the library's buffer may have room for only a part.
        let rest = &traffic.reply()[traffic.passed..];
        let count = rest.len().min(buffer.remaining());
        buffer.put_slice(&rest[..count]);
        traffic.passed += count;
        Poll::Ready(Ok(()))
    }
}

impl AsyncWrite for Gate {
    fn poll_write(
        self: Pin<&mut Self>,
        context: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        let mut traffic = self.traffic();
        // What is left of the silence is a few microseconds, too short to sleep.
        while now() < traffic.free_at {
            std::hint::spin_loop();
        }
        Poll::Ready(match ready!(Pin::new(&mut traffic.stream).poll_write(context, bytes)) {
            Ok(count) => {
                traffic.sent.extend(bytes.iter().take(count));
                Ok(count)
            }
            Err(_) => Err(traffic.fail(Cause::Closed)),
        })
    }

    fn poll_flush(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        Poll::Ready(Ok(()))
    }

    fn poll_shutdown(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        Poll::Ready(Ok(()))
    }
}

impl std::fmt::Debug for Gate {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.write_str("Gate")
    }
}
