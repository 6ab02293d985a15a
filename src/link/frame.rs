//! Finding one sound reply among the bytes that came in. Gaps between bytes mean nothing, since
//! USB adapters make their own.

use std::ops::Range;

use super::Cause;

const CRC: crc::Crc<u16> = crc::Crc::<u16>::new(&crc::CRC_16_MODBUS);
/// An RS-485 driver that switches on or off may leave this many bytes of 00 or FF on the line.
const MOST_STRAY: usize = 2;

/// The two bytes that end an RTU frame.
pub fn checksum(body: &[u8]) -> [u8; 2] {
    CRC.checksum(body).to_le_bytes()
}

pub fn is_sound(frame: &[u8]) -> bool {
    frame.split_last_chunk().is_some_and(|(body, crc)| body.len() >= 2 && checksum(body) == *crc)
}

/// What the bytes received on an RTU line hold.
#[derive(Debug, Default, PartialEq)]
pub struct Heard {
    /// The first reply from the unit that was asked.
    pub reply: Option<Range<usize>>,
    /// Another unit that sent a sound frame. The standard says to go on waiting then.
    pub foreign: Option<u8>,
    /// There is more: the start of a frame, or a second reply.
    pub rest: bool,
}

pub fn rtu(bytes: &[u8], unit: u8) -> Result<Heard, Cause> {
    let (mut heard, mut at) = (Heard::default(), 0);
    loop {
        let stray = |byte: &&u8| matches!(**byte, 0 | 0xff) && **byte != unit;
        at += bytes[at..].iter().take(MOST_STRAY).take_while(stray).count();
        let length = match bytes[at..] {
            [] => return Ok(heard),
            [_, 0x81..=0xff, ..] => 5,
            [_, 5 | 6 | 15 | 16, ..] => 8,
            [_, 1..=4 | 23, count, ..] => 5 + usize::from(count),
            [_] | [_, 1..=4 | 23] => return Ok(Heard { rest: true, ..heard }),
            _ => return Err(Cause::Damaged),
        };
        match bytes.get(at..at + length) {
            None => return Ok(Heard { rest: true, ..heard }),
            Some(frame) if !is_sound(frame) => return Err(Cause::Damaged),
            Some(&[other, ..]) if other != unit => heard.foreign = Some(other),
            // An exact copy says nothing new, whichever request it answers.
            Some(frame)
                if heard.reply.clone().and_then(|first| bytes.get(first)) == Some(frame) => {}
            Some(_) if heard.reply.is_some() => return Ok(Heard { rest: true, ..heard }),
            Some(_) => heard.reply = Some(at..at + length),
        }
        at += length;
    }
}

/// The same for Modbus TCP, where the transaction number tells replies apart.
pub fn tcp(bytes: &[u8]) -> Result<Heard, Cause> {
    match *bytes {
        [_, _, 0, 0, 0, length @ 3..=0xff, ..] => {
            let length = 6 + usize::from(length);
            let reply = (bytes.len() >= length).then_some(0..length);
            Ok(Heard { reply, foreign: None, rest: bytes.len() != length })
        }
        [_, _, _, _, _, _, ..] => Err(Cause::Damaged),
        _ => Ok(Heard { rest: !bytes.is_empty(), ..Heard::default() }),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn framed(body: &[u8]) -> Vec<u8> {
        [body, &checksum(body)].concat()
    }

    #[test]
    fn the_checksum_is_the_standards() {
        assert_eq!(checksum(&[1, 3, 0, 0, 0, 10]), [0xc5, 0xcd]);
    }

    #[test]
    fn a_reply_fed_a_byte_at_a_time_is_found_with_its_last_byte() {
        let frame = framed(&[1, 3, 4, 0, 0, 0xff, 7]);
        for length in 0..frame.len() {
            assert_eq!(rtu(&frame[..length], 1).unwrap().reply, None);
        }
        assert_eq!(rtu(&frame, 1), Ok(Heard { reply: Some(0..9), foreign: None, rest: false }));
    }

    #[test]
    fn no_flipped_bit_leaves_a_reply() {
        let frame = framed(&[1, 3, 4, 0, 0, 0xff, 7]);
        for bit in 0..8 * frame.len() {
            let mut damaged = frame.clone();
            damaged[bit / 8] ^= 1 << (bit % 8);
            assert!(rtu(&damaged, 1).map_or(true, |heard| heard.reply.is_none()), "bit {bit}");
        }
    }

    #[test]
    fn stray_bytes_and_other_units_are_passed_over_but_a_different_reply_is_not() {
        let (ours, theirs) = (framed(&[1, 3, 2, 0, 9]), framed(&[7, 3, 2, 0, 5]));
        let heard = rtu(&[&[0][..], &theirs, &ours, &[0xff]].concat(), 1);
        assert_eq!(heard, Ok(Heard { reply: Some(8..15), foreign: Some(7), rest: false }));
        assert!(!rtu(&ours.repeat(2), 1).unwrap().rest);
        assert!(rtu(&[ours, framed(&[1, 3, 2, 0, 8])].concat(), 1).unwrap().rest);
    }
}
