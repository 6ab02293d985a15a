//! Requests out of a stream of bytes, and replies into one.

use crate::link::{checksum, is_sound};

const LONGEST_FRAME: usize = 264;

pub struct Request {
    /// The transaction number, over Modbus TCP.
    transaction: Option<[u8; 2]>,
    pub unit: u8,
    /// The function code and its data.
    pub body: Vec<u8>,
}

impl Request {
    /// Takes the first sound RTU request, and with it any noise before.
    pub fn take_rtu(bytes: &mut Vec<u8>) -> Option<Self> {
        bytes.drain(..bytes.len().saturating_sub(4 * LONGEST_FRAME));
        let found = (0..bytes.len()).find_map(|start| {
            let rest = &bytes[start..];
            let length = match *rest {
                [_, 1..=6, ..] => 8,
                [_, 15 | 16, ..] => 9 + usize::from(*rest.get(6)?),
                [_, 23, ..] => 13 + usize::from(*rest.get(10)?),
                // Of a function that is not served, only the checksum tells the end.
                [_, 1..0x80, ..] if start == 0 => rest.len(),
                _ => return None,
            };
            is_sound(rest.get(..length)?).then_some((start, start + length))
        });
        let (start, end) = found?;
        let (unit, body) = (bytes[start], bytes[start + 1..end - 2].to_vec());
        bytes.drain(..end);
        Some(Self { transaction: None, unit, body })
    }

    /// Takes the first Modbus TCP request. What is none is thrown away.
    pub fn take_tcp(bytes: &mut Vec<u8>) -> Option<Self> {
        let &[first, second, 0, 0, 0, length @ 2..=0xff, unit, ..] = &bytes[..] else {
            bytes.drain(..if bytes.len() > 6 { bytes.len() } else { 0 });
            return None;
        };
        let body = bytes.get(7..6 + usize::from(length))?.to_vec();
        bytes.drain(..7 + body.len());
        Some(Self { transaction: Some([first, second]), unit, body })
    }

    pub fn reply(&self, result: Result<Vec<u8>, u8>) -> Vec<u8> {
        let function = self.body.first().copied().unwrap_or(0);
        let body = result.unwrap_or_else(|code| vec![function | 0x80, code]);
        let addressed = [&[self.unit][..], &body].concat();
        match self.transaction {
            Some(number) => [&number[..], &[0, 0, 0, addressed.len() as u8], &addressed].concat(),
            None => [&addressed[..], &checksum(&addressed)].concat(),
        }
    }
}
