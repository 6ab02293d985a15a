//! The faults of the wire.

use super::{WireFault, framing::Request};

/// Seconds for which a restarting PLC does not answer.
const BOOT: f64 = 1.0;

/// What is to befall the PLC's replies.
#[derive(Default)]
pub struct Mischief {
    faults: Vec<WireFault>,
    booted_at: f64,
}

impl Mischief {
    pub fn add(&mut self, fault: WireFault) {
        self.faults.push(fault);
    }

    pub fn clear(&mut self) {
        self.faults.clear();
    }

    pub fn restart(&mut self, now: f64) {
        self.booted_at = now + BOOT;
    }

    pub fn has(&self, fault: WireFault) -> bool {
        self.faults.contains(&fault)
    }

    /// The bytes that answer a request, and the seconds by which they are late. `serve` carries
    /// the request out.
    pub fn answer(
        &mut self,
        mut request: Request,
        now: f64,
        serve: impl FnOnce(&Request) -> Result<Vec<u8>, u8>,
    ) -> (f64, Vec<u8>) {
        use WireFault::*;
        if self.has(Noise) || self.has(Silence) || now < self.booted_at {
            return (0.0, Vec::new());
        }
        let fault = self.next();
        let result =
            if let Some(Exception { code, .. }) = fault { Err(code) } else { serve(&request) };
        if let Some(Foreign(_)) = fault {
            request.unit = request.unit % 247 + 1;
        }
        let mut reply = request.reply(result);
        match fault {
            Some(Late(seconds)) => return (seconds, reply),
            Some(Lose(_)) => reply.clear(),
            Some(Double(_)) => reply.extend_from_within(..),
            Some(CutShort(_)) => reply.truncate(reply.len() - 3),
            // In the header, as TCP itself guards the data, which Modbus TCP leaves unchecked.
            Some(Corrupt(_)) => reply[3] ^= 0x55,
            _ => {}
        }
        (0.0, reply)
    }

    /// Counts down the oldest fault that is for a number of replies.
    fn next(&mut self) -> Option<WireFault> {
        use WireFault::*;
        loop {
            let index = self.faults.iter().position(|f| !matches!(f, Noise | Silence | Unplug))?;
            match &mut self.faults[index] {
                Lose(left)
                | Double(left)
                | CutShort(left)
                | Corrupt(left)
                | Foreign(left)
                | Exception { replies: left, .. } => match left.checked_sub(1) {
                    Some(fewer) => {
                        *left = fewer;
                        return Some(self.faults[index]);
                    }
                    None => drop(self.faults.remove(index)),
                },
                _ => return Some(self.faults.remove(index)),
            }
        }
    }
}
