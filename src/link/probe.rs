//! Reading a device once, block by block, for commissioning. Nothing here writes.

use super::{
    Cause, LinkError, Options, bus::Bus, diagnose, now, request::Call, sleep_until, trust::Trust,
};
use crate::rig::{
    Device, Point, Rig,
    plan::{Block, Plan},
};

/// What one device gave.
#[derive(Debug, Default)]
pub struct Survey {
    pub replies: Vec<Reply>,
    pub failures: Vec<LinkError>,
    pub simulated: bool,
    /// Whether its scan counter moved; none if it has none.
    pub scanning: Option<bool>,
}

#[derive(Debug)]
pub struct Reply {
    pub block: Block,
    pub words: Vec<u16>,
    pub round_trip: f64,
}

/// A line to one device, on which any block can be read.
pub(super) struct Reader {
    pub bus: Bus,
    pub device: Device,
    trust: Trust,
}

impl Reader {
    pub fn new(device: &Device, plan: &Plan, options: Options) -> Result<Self, Cause> {
        let bus = Bus::new(device, options.trace)?;
        Ok(Self { bus, device: device.clone(), trust: Trust::new(plan) })
    }

    pub fn read(&mut self, block: Block) -> Result<Reply, Cause> {
        self.bus.prepare(&self.device, false)?;
        if self.trust.is_lacking(&self.bus, &self.device) {
            self.trust.regain(&mut self.bus, &self.device)?;
            self.bus.prepare(&self.device, false)?;
        }
        let words = Call::Read(block).make(&mut self.bus, &self.device)?;
        Ok(Reply { block, words, round_trip: self.bus.round_trip })
    }
}

impl Survey {
    pub fn of(rig: &Rig, index: usize, options: Options) -> Self {
        let (device, plan) = (&rig.devices[index], Plan::of(rig, index));
        let mut survey = Self::default();
        let result = Reader::new(device, &plan, options).and_then(|mut reader| {
            survey.read_all(&mut reader, &plan)?;
            if let Some(point) = rig.scan_counter.filter(|point| point.device == index) {
                survey.scanning = survey.is_moving(&mut reader, &point);
            }
            survey.simulated = reader.bus.simulated || device.simulated;
            Ok(())
        });
        survey.failures.extend(result.err().map(|cause| LinkError::new(device, cause)));
        survey
    }

    /// The registers from a point's address on.
    pub fn words(&self, point: &Point) -> Option<&[u16]> {
        self.replies.iter().find_map(|reply| {
            reply.words.get(reply.block.offset(point)?..)?.get(..point.kind.words().into())
        })
    }

    /// What would cure a failure, found by trying. With `thorough`, every unit id is tried.
    pub fn cure(
        rig: &Rig,
        index: usize,
        failure: &Cause,
        thorough: bool,
        options: Options,
    ) -> Option<String> {
        diagnose::cure(&rig.devices[index], &Plan::of(rig, index), failure, thorough, options)
    }

    fn read_all(&mut self, reader: &mut Reader, plan: &Plan) -> Result<(), Cause> {
        let one_is_enough = plan.cells.first().filter(|_| plan.reads.is_empty());
        for block in plan.reads.iter().copied().chain(one_is_enough.map(|cell| cell.block)) {
            match reader.read(block) {
                Ok(reply) => self.replies.push(reply),
                Err(cause @ Cause::Exception { .. }) => {
                    self.failures.push(LinkError::new(&reader.device, cause));
                    // One wrong address is not to hide its neighbours.
                    for (_, point) in plan.inputs.iter().filter(|p| block.offset(&p.1).is_some()) {
                        if self.words(point).is_none() {
                            self.read_alone(reader, point)?;
                        }
                    }
                }
                Err(cause) => return Err(cause),
            }
        }
        Ok(())
    }

    fn read_alone(&mut self, reader: &mut Reader, point: &Point) -> Result<(), Cause> {
        match reader.read(Block::of(point)) {
            Ok(reply) => self.replies.push(reply),
            Err(Cause::Exception { .. }) => {}
            Err(cause) => return Err(cause),
        }
        Ok(())
    }

    fn is_moving(&self, reader: &mut Reader, counter: &Point) -> Option<bool> {
        let before = self.words(counter)?;
        // More than once, as a counter of one bit may be back where it was.
        for _ in 0..5 {
            sleep_until(now() + 0.017);
            if reader.read(Block::of(counter)).ok()?.words != before {
                return Some(true);
            }
        }
        Some(false)
    }
}
