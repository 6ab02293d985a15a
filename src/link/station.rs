//! One device's poll, a request at a time.

use std::{collections::VecDeque, sync::Arc};

use tokio_modbus::ExceptionCode;

use super::{
    Cause, LinkError,
    bus::Bus,
    request::Call,
    trust::Trust,
    writes::{Write, Writes},
};
use crate::rig::{
    Demand, Device, Mode, Point, Rig, Sample, Table,
    plan::{Block, Plan, Role},
};

pub struct Station {
    rig: Arc<Rig>,
    /// Its own copy, in which it notes the functions that the device turns out to lack.
    pub device: Device,
    pub plan: Plan,
    pub writes: Writes,
    trust: Trust,
    jobs: VecDeque<Job>,
    /// A line that is disturbed after every marker must not hold a poll up for ever.
    markers_left: u32,
    /// What the poll under way writes.
    pub demand: Option<Demand>,
    /// It refuses functions 5 and 6.
    block_writes: bool,
    /// What the poll has read so far, for each of the plan's reads.
    pub words: Vec<Vec<u16>>,
    last_read: usize,
    /// When the poll's first read was asked for.
    asked_at: Option<f64>,
}

#[derive(Clone, Debug)]
enum Job {
    Write(Write),
    Read(usize),
    Both(Write, usize),
}

fn is_refusal(result: &Result<Vec<u16>, Cause>, with: ExceptionCode) -> bool {
    matches!(result, Err(Cause::Exception { code, .. }) if *code == with)
}

impl Station {
    pub fn new(rig: &Arc<Rig>, index: usize) -> Self {
        let plan = Plan::of(rig, index);
        Self {
            rig: Arc::clone(rig),
            device: rig.devices[index].clone(),
            writes: Writes::new(&plan, index == 0),
            trust: Trust::new(&plan),
            jobs: VecDeque::new(),
            markers_left: 0,
            demand: None,
            block_writes: false,
            words: vec![Vec::new(); plan.reads.len()],
            last_read: 0,
            asked_at: None,
            plan,
        }
    }

    /// A whole poll.
    pub fn poll(&mut self, bus: &mut Bus, demand: Option<&Demand>) -> Result<(), LinkError> {
        self.begin(demand);
        while self.is_under_way() {
            self.step(bus)?;
        }
        Ok(())
    }

    /// Plans a poll, giving up what is left of the last.
    pub fn begin(&mut self, demand: Option<&Demand>) {
        self.demand = demand.cloned();
        self.markers_left = 2;
        self.plan_poll();
    }

    fn is_going_safe(&self) -> bool {
        self.demand.as_ref().is_some_and(|demand| demand.mode == Mode::Safe)
    }

    fn plan_poll(&mut self) {
        self.jobs.clear();
        self.asked_at = None;
        if let Some(demand) = &self.demand {
            let writes = self.writes.of(&self.rig, &self.device, &self.plan, demand);
            self.jobs.extend(writes.into_iter().map(Job::Write));
        }
        let holding = self.plan.reads.iter().position(|read| read.table == Table::Holding);
        let mut joined = None;
        if let (Some(read), Some(job)) =
            (holding.filter(|_| self.device.read_write), self.jobs.back_mut())
            && let Job::Write(write) = job
            && write.block.table == Table::Holding
            && !self.plan.cells[write.cells.start].shared
        {
            (*job, joined) = (Job::Both(write.clone(), read), Some(read));
        }
        self.jobs.extend((0..self.words.len()).filter(|read| Some(*read) != joined).map(Job::Read));
    }

    pub fn is_under_way(&self) -> bool {
        !self.jobs.is_empty()
    }

    /// Makes the next request. A failure ends the poll.
    pub fn step(&mut self, bus: &mut Bus) -> Result<(), LinkError> {
        self.try_step(bus).map_err(|cause| {
            if !matches!(self.jobs.front(), Some(Job::Read(_))) || !self.is_going_safe() {
                self.writes.forget();
            }
            if !matches!(cause, Cause::Exception { .. }) {
                self.trust.lose(&cause);
            }
            self.jobs.clear();
            LinkError::new(&self.device, cause)
        })
    }

    /// Puts the finished poll's readings into a sample, and gives their time.
    pub fn fill(&self, sample: &mut Sample) -> Option<f64> {
        for (role, point) in &self.plan.inputs {
            let mut blocks = self.plan.reads.iter().zip(&self.words);
            let counts =
                blocks.find_map(|(block, words)| point.decode(words.get(block.offset(point)?..)?));
            match (*role, counts) {
                (Role::Channel(index), _) => sample.counts[index] = counts,
                (Role::Flag(index), Some(counts)) => sample.flags.put(index, point.is_on(counts)),
                (Role::ScanCounter, _) => sample.scan = counts.map(|counts| counts as i64 as u32),
                _ => {}
            }
        }
        self.asked_at
    }

    /// Whether the PLC has lost the mode that it had confirmed, as it does in a restart. One that
    /// does not start up tripped would follow the next demand in a single step.
    pub fn has_lost_its_mode(&mut self, bus: &mut Bus) -> bool {
        let loaded = self.writes.held_mode != Mode::Safe;
        let Some(handshake) = self.rig.handshake.as_ref().filter(|_| loaded) else { return false };
        let read = |bus: &mut Bus, point: &Point| {
            bus.prepare(&self.device, false)?;
            if self.trust.is_lacking(bus, &self.device) {
                return Err(Cause::Noise);
            }
            Ok(point.decode(&Call::Read(Block::of(point)).make(bus, &self.device)?))
        };
        let mut ask = || {
            let (beat, safe) = (&handshake.heartbeat, f64::from(handshake.safe));
            if beat.bit.is_some() || read(bus, &handshake.mode)? != Some(safe) {
                return Ok(false);
            }
            // Some PLCs read zero wherever they are written, so the heartbeat must read back.
            let (block, words) = (Block::of(beat), Vec::from_iter(beat.encode(1.0)));
            let singly = self.device.single_writes || (block.count == 1 && !self.block_writes);
            bus.prepare(&self.device, false)?;
            self.send(bus, block, &words, singly)?;
            Ok(read(bus, beat)? == Some(1.0))
        };
        let answer: Result<bool, Cause> = ask();
        if let Err(cause) = &answer
            && !matches!(cause, Cause::Exception { .. })
        {
            self.trust.lose(cause);
        }
        answer.unwrap_or(false)
    }

    fn try_step(&mut self, bus: &mut Bus) -> Result<(), Cause> {
        let Some(job) = self.jobs.front().cloned() else { return Ok(()) };
        // The way to safety does not wait until replies can be trusted.
        let urgent = self.is_going_safe()
            && matches!(&job, Job::Write(w) | Job::Both(w, _) if !self.plan.cells[w.cells.start].shared);
        bus.prepare(&self.device, urgent)?;
        let trusted = !self.trust.is_lacking(bus, &self.device);
        match job {
            _ if !trusted && !urgent => {
                self.markers_left = self.markers_left.checked_sub(1).ok_or(Cause::Noise)?;
                return self.trust.regain(bus, &self.device);
            }
            Job::Read(read) => {
                let words = Call::Read(self.plan.reads[read]).make(bus, &self.device)?;
                self.take(bus, read, words)?;
            }
            Job::Write(write) => {
                let ways = (self.device.single_writes, self.block_writes);
                let result = self.write(bus, &write);
                if ways != (self.device.single_writes, self.block_writes) {
                    self.plan_poll();
                    return Ok(());
                }
                result?;
                if trusted {
                    self.writes.confirm(&self.plan, write.cells);
                } else if self.plan.reads.is_empty() {
                    self.jobs.pop_front();
                    bus.prepare(&self.device, false)?;
                    return self.trust.regain(bus, &self.device);
                }
            }
            Job::Both(write, read) => {
                let words = self.writes.words(&self.plan, write.cells.clone());
                let call = Call::WriteAndRead(write.block, &words, self.plan.reads[read]);
                let result = call.make(bus, &self.device);
                if is_refusal(&result, ExceptionCode::IllegalFunction) {
                    tracing::warn!("{} lacks function 23; take out `read_write`", self.device);
                    self.device.read_write = false;
                    self.plan_poll();
                    return Ok(());
                }
                let accepted = is_refusal(&result, ExceptionCode::Acknowledge);
                let words = if accepted { Vec::new() } else { result? };
                if trusted {
                    self.writes.confirm(&self.plan, write.cells);
                }
                self.jobs[0] = Job::Read(read);
                if accepted || !trusted {
                    return Ok(());
                }
                self.take(bus, read, words)?;
            }
        }
        self.jobs.pop_front();
        Ok(())
    }

    fn take(&mut self, bus: &mut Bus, read: usize, words: Vec<u16>) -> Result<(), Cause> {
        // A block that has suddenly become the same as the one before may be that one's double.
        let before = std::mem::replace(&mut self.last_read, read);
        if words == self.words[before] && words != self.words[read] {
            self.trust.rule_out_double(bus, &self.device)?;
        }
        let counter = self.plan.inputs.iter().find(|(role, _)| *role == Role::ScanCounter);
        let offset = counter.and_then(|(_, point)| self.plan.reads[read].offset(point));
        if offset.is_some() || (counter.is_none() && read == 0) {
            let scan = counter.and_then(|&(_, p)| Some((p, p.decode(words.get(offset?..)?)?)));
            self.trust.vet(bus, &self.device, &words, scan)?;
        }
        self.asked_at.get_or_insert(bus.sent_at);
        self.words[read] = words;
        Ok(())
    }

    fn write(&mut self, bus: &mut Bus, write: &Write) -> Result<(), Cause> {
        let mut words = self.writes.words(&self.plan, write.cells.clone());
        let cell = &self.plan.cells[write.cells.start];
        if cell.shared {
            let theirs = Call::Read(write.block).make(bus, &self.device)?;
            let mut merged = theirs.clone();
            for (_, point) in &cell.points {
                let own = merged.iter_mut().skip(write.block.offset(point).unwrap_or(0));
                own.zip(point.masks()).for_each(|(word, mask)| *word &= !mask);
            }
            words.iter_mut().zip(merged).for_each(|(word, others)| *word |= others);
            if words == theirs {
                return Ok(());
            }
            bus.prepare(&self.device, true)?;
        }

        let singly = self.device.single_writes || (words.len() == 1 && !self.block_writes);
        let result = self.send(bus, write.block, &words, singly);
        if is_refusal(&result, ExceptionCode::IllegalFunction) {
            // Each way of writing is given up once at most, so this ends.
            match (singly, self.device.single_writes || self.block_writes) {
                (_, true) => {}
                (true, _) => self.block_writes = true,
                (false, _) => {
                    tracing::warn!("{} takes only single writes; add `single_writes`", self.device);
                    self.device.single_writes = true;
                }
            }
        }
        result.map(drop)
    }

    fn send(
        &self,
        bus: &mut Bus,
        block: Block,
        words: &[u16],
        singly: bool,
    ) -> Result<Vec<u16>, Cause> {
        // Exception 05 says that the write is accepted and must not be sent again.
        let make = |bus: &mut Bus, call: Call| match call.make(bus, &self.device) {
            result if is_refusal(&result, ExceptionCode::Acknowledge) => Ok(Vec::new()),
            result => result,
        };
        if !singly {
            return make(bus, Call::Write(block, words));
        }
        for (index, &word) in words.iter().enumerate() {
            if index > 0 {
                bus.prepare(&self.device, true)?;
            }
            make(bus, Call::WriteOne(block.table, block.start + index as u16, word))?;
        }
        Ok(Vec::new())
    }
}
