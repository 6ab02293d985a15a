//! Reads and writes of blocks, with every reply checked against its request. The library only
//! asserts such things, and only in debug builds.

use std::borrow::Cow;

use tokio_modbus::{ExceptionCode, Request, Response};

use super::{Cause, bus::Bus, now, sleep_until};
use crate::rig::{Device, Table, plan::Block};

/// How often a request goes out again to a device that says it is busy.
const BUSY_RETRIES: u32 = 2;

/// One request. Coils travel as registers of 0 or 1.
#[derive(Clone, Copy, Debug)]
pub enum Call<'a> {
    Read(Block),
    /// Function 15 or 16.
    Write(Block, &'a [u16]),
    /// Function 5 or 6.
    WriteOne(Table, u16, u16),
    /// Function 23.
    WriteAndRead(Block, &'a [u16], Block),
}

impl Call<'_> {
    /// Makes the call on a prepared line, and gives what was read.
    pub fn make(self, bus: &mut Bus, device: &Device) -> Result<Vec<u16>, Cause> {
        let mut retries = 0;
        loop {
            let code = match bus.call(device, self.request(), self.bytes())? {
                Ok(response) => {
                    let words = self.check(response).ok_or(Cause::Mismatched);
                    return words.inspect_err(|cause| bus.abandon(cause, false));
                }
                Err(code) => code,
            };
            let (writing, block) = match self {
                Self::Read(block) => (false, block),
                Self::Write(block, _) | Self::WriteAndRead(block, ..) => (true, block),
                Self::WriteOne(table, start, _) => (true, Block { table, start, count: 1 }),
            };
            let refusal = Cause::Exception { code, writing, block };
            if code != ExceptionCode::ServerDeviceBusy || retries == BUSY_RETRIES {
                return Err(refusal);
            }
            retries += 1;
            sleep_until(now() + 2e-3);
            let disturbances = bus.disturbances;
            bus.prepare(device, false)?;
            if bus.disturbances != disturbances {
                return Err(refusal);
            }
        }
    }

    /// The length of request and reply as RTU frames.
    fn bytes(self) -> usize {
        match self {
            Self::Read(block) => 13 + block.bytes(),
            Self::Write(block, _) => 17 + block.bytes(),
            Self::WriteOne(..) => 16,
            Self::WriteAndRead(write, _, read) => 18 + write.bytes() + read.bytes(),
        }
    }

    fn request(&self) -> Request<'_> {
        match *self {
            Self::Read(Block { table, start, count }) => match table {
                Table::Holding => Request::ReadHoldingRegisters(start, count),
                Table::Input => Request::ReadInputRegisters(start, count),
                Table::Coil => Request::ReadCoils(start, count),
                Table::Discrete => Request::ReadDiscreteInputs(start, count),
            },
            Self::Write(Block { table: Table::Coil, start, .. }, words) => {
                Request::WriteMultipleCoils(start, words.iter().map(|word| *word != 0).collect())
            }
            Self::Write(block, words) => {
                Request::WriteMultipleRegisters(block.start, Cow::Borrowed(words))
            }
            Self::WriteOne(Table::Coil, address, word) => {
                Request::WriteSingleCoil(address, word != 0)
            }
            Self::WriteOne(_, address, word) => Request::WriteSingleRegister(address, word),
            Self::WriteAndRead(write, words, read) => Request::ReadWriteMultipleRegisters(
                read.start,
                read.count,
                write.start,
                words.into(),
            ),
        }
    }

    fn check(self, response: Response) -> Option<Vec<u16>> {
        use Response::*;
        let echoed = |matches: bool| matches.then(Vec::new);
        match (self, response) {
            (Self::Read(block), ReadCoils(bits) | ReadDiscreteInputs(bits)) => {
                let words = bits.iter().take(block.count.into()).map(|&bit| bit.into());
                (bits.len() == 8 * block.bytes()).then(|| words.collect())
            }
            (Self::Read(block), ReadHoldingRegisters(words) | ReadInputRegisters(words))
            | (Self::WriteAndRead(_, _, block), ReadWriteMultipleRegisters(words)) => {
                (words.len() == usize::from(block.count)).then_some(words)
            }
            (
                Self::Write(block, _),
                WriteMultipleCoils(start, count) | WriteMultipleRegisters(start, count),
            ) => echoed((start, count) == (block.start, block.count)),
            (Self::WriteOne(_, address, word), WriteSingleCoil(at, on)) => {
                echoed((at, on) == (address, word != 0))
            }
            (Self::WriteOne(_, address, word), WriteSingleRegister(at, value)) => {
                echoed((at, value) == (address, word))
            }
            _ => None,
        }
    }
}
