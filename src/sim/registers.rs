//! The simulated devices' registers, and the Modbus functions that reach them.

use std::collections::BTreeMap;

use super::Plant;
use crate::rig::{
    Demand, Mode, Point, Rig, Table,
    plan::{Block, Plan, Role},
};

const ILLEGAL_FUNCTION: u8 = 1;
const ILLEGAL_ADDRESS: u8 = 2;
const ILLEGAL_VALUE: u8 = 3;

/// Device, table and address.
type Key = (usize, Table, u16);

pub struct Registers {
    rig: Rig,
    /// Each register's contents, and whether it may be written.
    words: BTreeMap<Key, (u16, bool)>,
    /// The reads that the present sample has served. A poll of several reads sees one sample.
    served: Vec<Key>,
    heartbeat: Option<f64>,
}

impl Registers {
    pub fn new(rig: &Rig) -> Self {
        let mut words = BTreeMap::new();
        for device in 0..rig.devices.len() {
            let plan = Plan::of(rig, device);
            let read = plan.reads.iter().map(|block| (*block, false));
            for (block, written) in read.chain(plan.cells.iter().map(|cell| (cell.block, true))) {
                words.extend(keys(device, block).map(|key| (key, (0, written))));
            }
        }
        let mut this = Self { rig: rig.clone(), words, served: Vec::new(), heartbeat: None };
        let safe = Demand::safe(rig);
        for (role, point) in rig.points() {
            match (role, &rig.handshake) {
                (Role::Setpoint(index), _) => this.put(&point, safe.setpoints[index]),
                (Role::Output(_), _) => this.put(&point, point.switched(false)),
                (Role::Mode, Some(handshake)) => this.put(&point, handshake.safe.into()),
                _ => {}
            }
        }
        this
    }

    /// Makes the next read take a fresh sample.
    pub fn expire(&mut self) {
        self.served.clear();
    }

    /// The reply to a request, both without address and checksum; or else an exception code.
    pub fn serve(
        &mut self,
        plant: &mut dyn Plant,
        device: usize,
        request: &[u8],
    ) -> Result<Vec<u8>, u8> {
        let word = |at: usize| match request.get(at..at + 2) {
            Some(&[high, low]) => Ok(u16::from_be_bytes([high, low])),
            _ => Err(ILLEGAL_VALUE),
        };
        let block = |table, at, most| match word(at + 2)? {
            count if (1..=most).contains(&count) => Ok(Block { table, start: word(at)?, count }),
            _ => Err(ILLEGAL_VALUE),
        };
        let single = |table| Ok::<_, u8>(Block { table, start: word(1)?, count: 1 });
        let values = |block, at: usize| unpack(block, request.get(at..).unwrap_or_default());
        let function = *request.first().ok_or(ILLEGAL_FUNCTION)?;
        let (write, read) = match function {
            15 | 16 | 23 if self.rig.devices[device].single_writes => return Err(ILLEGAL_FUNCTION),
            1 => (None, Some(block(Table::Coil, 1, 2000)?)),
            2 => (None, Some(block(Table::Discrete, 1, 2000)?)),
            3 => (None, Some(block(Table::Holding, 1, 125)?)),
            4 => (None, Some(block(Table::Input, 1, 125)?)),
            5 if !matches!(word(3)?, 0 | 0xff00) => return Err(ILLEGAL_VALUE),
            5 => (Some((single(Table::Coil)?, vec![word(3)? >> 15])), None),
            6 => (Some((single(Table::Holding)?, vec![word(3)?])), None),
            15 | 16 => {
                let (table, most) =
                    if function == 15 { (Table::Coil, 1968) } else { (Table::Holding, 123) };
                let block = block(table, 1, most)?;
                (Some((block, values(block, 5)?)), None)
            }
            23 => {
                let written = block(Table::Holding, 5, 121)?;
                (Some((written, values(written, 9)?)), Some(block(Table::Holding, 1, 125)?))
            }
            _ => return Err(ILLEGAL_FUNCTION),
        };
        let allows = |block: Block, writing: bool| {
            let allowed = |key| self.words.get(&key).is_some_and(|word| word.1 || !writing);
            block.end() <= 1 << 16 && keys(device, block).all(allowed)
        };
        if !(read.is_none_or(|b| allows(b, false))
            && write.as_ref().is_none_or(|w| allows(w.0, true)))
        {
            return Err(ILLEGAL_ADDRESS);
        }
        if let Some((block, values)) = write {
            self.words
                .extend(keys(device, block).zip(values).map(|(key, word)| (key, (word, true))));
            self.hand_over(plant);
        }
        let Some(block) = read else { return Ok(request.iter().take(5).copied().collect()) };
        let first = (device, block.table, block.start);
        if self.served.is_empty() || self.served.contains(&first) {
            self.take_sample(plant);
        }
        self.served.push(first);
        let words: Vec<u16> = keys(device, block).map(|key| self.words[&key].0).collect();
        Ok([vec![function, block.bytes() as u8], pack(block, &words)].concat())
    }

    fn take_sample(&mut self, plant: &mut dyn Plant) {
        self.served.clear();
        let sample = plant.sample();
        for (role, point) in self.rig.points().collect::<Vec<_>>() {
            // What reads a setpoint or an output back shows what was written.
            let key = (point.device, point.table, point.address);
            if point.bit.is_none() && self.words.get(&key).is_some_and(|word| word.1) {
                continue;
            }
            let counts = match role {
                Role::Channel(index) => {
                    sample.counts.get(index).copied().flatten().unwrap_or(point.kind.broken())
                }
                Role::Flag(index) => point.switched(sample.flags.get(Some(index)) == Some(true)),
                Role::ScanCounter if point.bit.is_some() || point.table.is_bits() => {
                    (sample.scan.unwrap_or(0) & 1).into()
                }
                Role::ScanCounter => sample.scan.unwrap_or(0).into(),
                _ => continue,
            };
            self.put(&point, counts);
        }
    }

    fn hand_over(&mut self, plant: &mut dyn Plant) {
        let Some(handshake) = &self.rig.handshake else { return };
        let number = self.get(&handshake.mode);
        let selected = |mode: &Mode| f64::from(handshake.number(*mode)) == number;
        let outputs = self.rig.outputs.iter().enumerate();
        let demand = Demand {
            mode: [Mode::Safe, Mode::Force, Mode::Stroke]
                .into_iter()
                .find(selected)
                .unwrap_or_default(),
            setpoints: self
                .rig
                .setpoints
                .iter()
                .map(|setpoint| self.get(&setpoint.point))
                .collect(),
            outputs: outputs.map(|(i, o)| u64::from(o.point.is_on(self.get(&o.point))) << i).sum(),
        };
        let heartbeat = Some(self.get(&handshake.heartbeat));
        plant.take(&demand, std::mem::replace(&mut self.heartbeat, heartbeat) != heartbeat);
    }

    fn get(&self, point: &Point) -> f64 {
        let words = keys(point.device, Block::of(point)).filter_map(|key| self.words.get(&key));
        point.decode(&words.map(|word| word.0).collect::<Vec<_>>()).unwrap_or(0.0)
    }

    fn put(&mut self, point: &Point, counts: f64) {
        let parts = point.encode(counts).zip(point.masks());
        for (key, (bits, mask)) in keys(point.device, Block::of(point)).zip(parts) {
            self.words.entry(key).and_modify(|(word, _)| *word = *word & !mask | bits);
        }
    }
}

fn keys(device: usize, block: Block) -> impl Iterator<Item = Key> {
    (block.start.into()..block.end()).map(move |address: u32| (device, block.table, address as u16))
}

fn pack(block: Block, words: &[u16]) -> Vec<u8> {
    if !block.table.is_bits() {
        return words.iter().flat_map(|word| word.to_be_bytes()).collect();
    }
    let byte =
        |bits: &[u16]| bits.iter().rev().fold(0, |byte, &bit| byte << 1 | u8::from(bit != 0));
    words.chunks(8).map(byte).collect()
}

/// The values of a write, from its byte count on.
fn unpack(block: Block, bytes: &[u8]) -> Result<Vec<u16>, u8> {
    let Some((&count, bytes)) = bytes.split_first() else { return Err(ILLEGAL_VALUE) };
    if usize::from(count) != block.bytes() || bytes.len() != block.bytes() {
        return Err(ILLEGAL_VALUE);
    }
    Ok(match block.table.is_bits() {
        true => {
            (0..usize::from(block.count)).map(|i| (bytes[i / 8] >> (i % 8) & 1).into()).collect()
        }
        false => bytes.as_chunks().0.iter().map(|&pair| u16::from_be_bytes(pair)).collect(),
    })
}
