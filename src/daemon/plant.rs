//! What the poll loop polls: a rig on a wire, or a simulator in virtual time.

use std::sync::Arc;

use super::{Replay, setup_for};
use crate::{
    link::{self, Link},
    programme::Programme,
    rig::{Demand, Rig, Sample},
    sim::{Fault, Server, Setup, Simulator},
};

/// Why a poll gave no sample.
#[derive(Clone, Debug, Default)]
pub struct Miss {
    /// The cause and the next step.
    pub message: String,
    /// Whether another process holds the port.
    pub busy: bool,
}

pub trait Plant {
    /// Seconds on the clock that samples are timed by.
    fn now(&self) -> f64;
    fn wait_until(&mut self, time: f64);
    /// One poll. Without a demand nothing is written.
    fn exchange(&mut self, demand: Option<&Demand>) -> Result<Sample, Miss>;
    fn is_simulated(&self) -> bool;

    /// Writes a demand to every device; true if all have confirmed it.
    fn finish(&mut self, demand: &Demand) -> bool {
        self.exchange(Some(demand)).is_ok()
    }

    /// Whether its time is its own, and passes as fast as it is polled.
    fn is_virtual(&self) -> bool {
        false
    }

    /// Set if it plays a record back. It then sets the pace itself, by waiting in each exchange.
    fn replay(&self) -> Option<&Replay> {
        None
    }

    /// A simulated rig is given the programme's mount and a fresh specimen.
    fn fit(&mut self, _programme: &Programme) -> Result<(), String> {
        Ok(())
    }

    /// What is wrong with the devices beside the PLC.
    fn troubles(&self) -> Vec<Miss> {
        Vec::new()
    }

    fn last_frames(&self) -> Vec<String> {
        Vec::new()
    }
}

/// Faults for a simulator, timed from the first demand that it is sent.
#[derive(Default)]
pub struct Script {
    /// The latest first.
    faults: Vec<(f64, Fault)>,
    start: Option<f64>,
}

impl Script {
    pub fn new(faults: impl IntoIterator<Item = (f64, Fault)>) -> Self {
        let mut faults: Vec<_> = faults.into_iter().collect();
        faults.sort_by(|a, b| a.0.total_cmp(&b.0));
        faults.reverse();
        Self { faults, start: None }
    }

    fn due(&mut self, now: f64, demand: Option<&Demand>) -> Option<Fault> {
        self.start = self.start.or(demand.map(|_| now));
        let time = now - self.start?;
        self.faults.pop_if(|(due, _)| *due <= time).map(|(_, fault)| fault)
    }
}

pub struct Wire {
    link: Link,
    options: link::Options,
    /// The simulator at the wire's other end, if it is ours, and the rig that it stands for.
    simulator: Option<(Server, Arc<Rig>, Script)>,
}

impl Wire {
    pub fn new(rig: &Rig, options: link::Options) -> Result<Self, String> {
        Ok(Self {
            link: Link::new(rig, options).map_err(|e| e.to_string())?,
            options,
            simulator: None,
        })
    }

    /// To a simulated rig behind a pseudo-terminal.
    pub fn simulated(
        rig: Arc<Rig>,
        setup: Setup,
        options: link::Options,
        script: Script,
    ) -> Result<Self, String> {
        let server = Server::pty(&rig, setup, None)
            .map_err(|e| format!("cannot start the simulator: {e}"))?;
        let wire = Self::new(server.rig(), options)?;
        Ok(Self { simulator: Some((server, rig, script)), ..wire })
    }
}

fn miss(error: link::LinkError) -> Miss {
    Miss { message: error.to_string(), busy: error.is_busy() }
}

impl Plant for Wire {
    fn now(&self) -> f64 {
        link::now()
    }

    fn wait_until(&mut self, time: f64) {
        self.link.wait_until(time);
    }

    fn exchange(&mut self, demand: Option<&Demand>) -> Result<Sample, Miss> {
        if let Some((server, _, script)) = &mut self.simulator {
            while let Some(fault) = script.due(link::now(), demand) {
                server.inject(fault);
            }
        }
        self.link.exchange(demand).map_err(miss)
    }

    fn is_simulated(&self) -> bool {
        self.link.is_simulated()
    }

    fn finish(&mut self, demand: &Demand) -> bool {
        self.link.finish(demand)
    }

    fn fit(&mut self, programme: &Programme) -> Result<(), String> {
        if let Some((_, rig, script)) = &mut self.simulator {
            let (setup, script) = (setup_for(rig, programme), std::mem::take(script));
            *self = Self::simulated(rig.clone(), setup, self.options, script)?;
        }
        Ok(())
    }

    fn troubles(&self) -> Vec<Miss> {
        self.link.troubles().into_iter().map(miss).collect()
    }

    fn last_frames(&self) -> Vec<String> {
        self.link.last_frames()
    }
}

pub struct Virtual {
    simulator: Simulator,
    script: Script,
    now: f64,
}

impl Virtual {
    pub fn new(rig: &Rig, setup: Setup, script: Script) -> Self {
        Self { script, simulator: Simulator::new(rig, setup), now: 0.0 }
    }
}

impl Plant for Virtual {
    fn now(&self) -> f64 {
        self.now
    }

    fn wait_until(&mut self, time: f64) {
        if time > self.now {
            self.simulator.advance(time - self.now);
            self.now = time;
        }
    }

    fn exchange(&mut self, demand: Option<&Demand>) -> Result<Sample, Miss> {
        while let Some(fault) = self.script.due(self.now, demand) {
            self.simulator.inject(fault);
        }
        if let Some(demand) = demand {
            self.simulator.write(demand);
        }
        Ok(Sample { time: self.now, ..self.simulator.sample().clone() })
    }

    fn is_simulated(&self) -> bool {
        true
    }

    fn is_virtual(&self) -> bool {
        true
    }
}
