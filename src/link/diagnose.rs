//! Finding the setting that is wrong, by reading with others.

use tokio_modbus::ExceptionCode::{GatewayPathUnavailable, GatewayTargetDevice};

use super::{Cause, Options, bus::Bus, probe::Reader, request::Call};
use crate::{
    rig::{
        Device, Line, Table, Transport,
        plan::{Block, Plan},
    },
    units::Time,
};

const BAUD_RATES: [u32; 7] = [9600, 19_200, 115_200, 38_400, 57_600, 4800, 2400];
/// Seconds to wait for each guess, and for a device that may just be slow.
const GUESS: f64 = 0.05;
const PATIENCE: f64 = 1.5;

pub fn cure(
    device: &Device,
    plan: &Plan,
    failure: &Cause,
    thorough: bool,
    options: Options,
) -> Option<String> {
    let first = plan.reads.first().or(plan.cells.first().map(|cell| &cell.block))?;
    let trial = Trial { device, block: Block { count: 1, ..*first }, thorough, options };
    match failure {
        Cause::Unopened(..) | Cause::Busy(_) => None,
        Cause::Foreign(unit) => Some(format!("unit {unit} answers; write unit = {unit}")),
        Cause::Exception { code: GatewayPathUnavailable | GatewayTargetDevice, .. } => {
            trial.units()
        }
        Cause::Exception { block, .. } => {
            addresses(&mut Reader::new(device, plan, options).ok()?, *block)
        }
        _ => (trial.slowness()).or_else(|| trial.transports()).or_else(|| trial.units()),
    }
}

struct Trial<'a> {
    device: &'a Device,
    block: Block,
    thorough: bool,
    options: Options,
}

impl Trial<'_> {
    /// The unit that answers a read. A refusal is an answer too.
    fn ask(&self, bus: &mut Bus, device: &Device) -> Option<u8> {
        match bus.prepare(device, false).and_then(|()| Call::Read(self.block).make(bus, device)) {
            Err(Cause::Exception {
                code: GatewayPathUnavailable | GatewayTargetDevice, ..
            }) => None,
            Ok(_) | Err(Cause::Exception { .. }) => Some(device.unit),
            Err(Cause::Foreign(unit)) => Some(unit),
            Err(_) => None,
        }
    }

    fn guess_time(&self) -> f64 {
        if self.thorough { self.device.timeout.max(GUESS) } else { GUESS }
    }

    fn slowness(&self) -> Option<String> {
        let patient = Device { timeout: PATIENCE.max(self.device.timeout), ..self.device.clone() };
        let mut bus = Bus::new(&patient, self.options.trace).ok()?;
        // The first answer may be the late one to the request that failed.
        self.ask(&mut bus, &patient)?;
        bus.stays_quiet(PATIENCE).ok()?;
        self.ask(&mut bus, &patient)?;
        Some(match bus.round_trip > self.device.timeout {
            true => format!("it answers after {}; lengthen `timeout`", Time(bus.round_trip)),
            false => {
                "it answers now; look for a loose contact or another master on the line".into()
            }
        })
    }

    fn transports(&self) -> Option<String> {
        let others: Vec<(Transport, String)> = match &self.device.transport {
            Transport::Serial { port, line: own } => {
                let bauds =
                    [own.baud].into_iter().chain(BAUD_RATES.into_iter().filter(|b| *b != own.baud));
                let lines = bauds.flat_map(|baud| {
                    // The parity in the rig file first. A receiver minds no second stop bit.
                    let framings = Line::FRAMINGS.into_iter().take(3).filter(|f| f.1 != own.parity);
                    let others = framings.map(move |(_, parity, stop_bits)| Line {
                        baud,
                        parity,
                        stop_bits,
                    });
                    [Line { baud, ..*own }].into_iter().chain(others)
                });
                let keys = |line: Line| {
                    format!("baud = {} and framing = \"{}\"", line.baud, line.framing())
                };
                let serial = |line| (Transport::Serial { port: port.clone(), line }, keys(line));
                lines.filter(|line| line != own).map(serial).collect()
            }
            Transport::Tcp { host } => {
                let converter = Transport::Converter { host: host.clone(), line: None };
                vec![(converter, "protocol = \"rtu\"".into())]
            }
            Transport::Converter { host, .. } => {
                vec![(Transport::Tcp { host: host.clone() }, "protocol = \"tcp\"".into())]
            }
        };
        let timeout = if others.len() == 1 { self.device.timeout } else { self.guess_time() };
        others.into_iter().find_map(|(transport, keys)| {
            let device = Device { transport, timeout, ..self.device.clone() };
            self.ask(&mut Bus::new(&device, self.options.trace).ok()?, &device)?;
            Some(format!("it answers with {keys}; write that"))
        })
    }

    fn units(&self) -> Option<String> {
        let own = self.device.unit;
        let last = if self.thorough { 247 } else { 32 };
        let direct = [0, 255].into_iter().filter(|_| !self.device.transport.is_rtu());
        let mut units = (1..=last).chain([247]).chain(direct).filter(|&unit| unit != own);
        let mut device = Device { timeout: self.guess_time(), ..self.device.clone() };
        let mut bus = Bus::new(&device, self.options.trace).ok()?;
        let unit = units.find_map(|unit| {
            device.unit = unit;
            self.ask(&mut bus, &device)
        })?;
        Some(format!("unit {unit} answers; if that is this device, write unit = {unit}"))
    }
}

/// Looks for a refused block where the usual slips would have put it.
fn addresses(reader: &mut Reader, block: Block) -> Option<String> {
    let moved =
        |by: i32| Some(Block { start: (i32::from(block.start) + by).try_into().ok()?, ..block });
    let twin = match block.table {
        Table::Holding => Table::Input,
        Table::Input => Table::Holding,
        Table::Coil => Table::Discrete,
        Table::Discrete => Table::Coil,
    };
    let modicon = [(40_001, Table::Holding), (30_001, Table::Input), (10_001, Table::Discrete)];
    let modicon =
        modicon.into_iter().find_map(|(base, table)| Some(Block { table, ..moved(-base)? }));
    let guesses = [
        (
            modicon,
            "the addresses are a manual's, such as 40001: add addressing = \"modicon\"".into(),
        ),
        (
            moved(-1),
            "the addresses are off by one: take 1 off, or add addressing = \"from-1\"".into(),
        ),
        (moved(1), "the addresses are off by one: add 1 to each".into()),
        (Some(Block { table: twin, ..block }), format!("write table = \"{}\"", twin.key())),
    ];
    guesses.into_iter().find_map(|(guess, cure): (_, String)| {
        let reply = reader.read(guess?).ok()?;
        Some(format!("it serves {}, so probably {cure}", reply.block))
    })
}
