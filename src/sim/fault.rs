//! What can be made to go wrong, and how it is typed.

use std::str::FromStr;

use crate::{
    input::suggest,
    rig::Rig,
    units::{Ratio, Time},
};

/// A fault stands until [`Fault::Clear`], unless it is a single event or counts itself down.
#[derive(Clone, Debug, PartialEq)]
pub enum Fault {
    /// Ends every standing fault. A broken specimen stays broken.
    Clear,
    /// The specimen breaks now, under whatever load it carries.
    Break,
    /// A fatigue crack lowers the stiffness and breaks the specimen after so many cycles.
    Crack {
        cycles: u32,
    },
    /// The first yield needs 8 % more stress than the flow after it.
    YieldDrop,
    LudersPlateau,
    SerratedFlow,
    Relaxation,
    /// The specimen slips in its grips once, and this share of the force is lost for a moment.
    PartialDrop(f64),
    /// A hose bursts: all pressure leaks away with this time constant in seconds.
    PressureLoss(f64),
    /// The valves stick shut, so the loads stay where they are whatever the setpoints.
    StuckValves,
    /// The heater does not warm the thermocouple.
    HeaterDead,
    /// The channel reads its type's largest value.
    SensorOpen(String),
    SensorFrozen(String),
    /// So many samples of a channel are off by `size`, a signed share of its range.
    Glitch {
        channel: String,
        samples: u32,
        size: f64,
    },
    /// A flag reads this, and the rig acts on it.
    Flag(String, bool),
    /// The PLC starts afresh: safe, its scan counter at zero, and tripped if it was in control.
    PlcRestart,
    /// The PLC's program stops while its Modbus server goes on answering.
    PlcFrozen,
    /// The device of this name does not answer. Acts only behind a server.
    Absent(String),
    /// Acts only where the simulator is behind a server.
    Wire(WireFault),
}

/// A fault between the PLC and its client. The request is carried out, unless it is refused.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum WireFault {
    /// So many replies are not sent.
    Lose(u32),
    /// The next reply comes so many seconds late.
    Late(f64),
    Double(u32),
    CutShort(u32),
    Corrupt(u32),
    /// So many replies come from another unit.
    Foreign(u32),
    /// So many requests are refused with this code.
    Exception {
        code: u8,
        replies: u32,
    },
    /// Endless random bytes, and no request gets through.
    Noise,
    /// A cut cable: nothing gets through.
    Silence,
    /// The port or the listening socket disappears.
    Unplug,
}

/// A fault with its time, as it is typed: `30:break`.
#[derive(Clone)]
pub struct Timed {
    pub time: f64,
    pub text: String,
    pub fault: Fault,
}

impl FromStr for Timed {
    type Err = String;

    fn from_str(given: &str) -> Result<Self, String> {
        let seconds = |time: &str| time.parse().ok().or(time.parse::<Time>().ok().map(f64::from));
        let timed = given.split_once(':').and_then(|(time, text)| Some((seconds(time)?, text)));
        match timed.unwrap_or((0.0, given)) {
            (time @ 0.0..1e9, text) => Ok(Self { time, text: text.into(), fault: text.parse()? }),
            _ => Err("count the seconds from the start, as in 30:break".into()),
        }
    }
}

impl Timed {
    pub fn check(&self, rig: &Rig) -> Result<(), crate::input::Refusal> {
        let refuse =
            |help| crate::input::Refusal::new(format!("cannot inject `{}`", self.text), help);
        self.fault.check(rig).map_err(refuse)
    }
}

impl Fault {
    /// Each fault as it is typed. What stands in brackets may be left out.
    pub const FORMS: [&str; 28] = [
        "clear",
        "break",
        "crack[:CYCLES]",
        "yield-drop",
        "luders-plateau",
        "serrated-flow",
        "relaxation",
        "partial-drop[:15%]",
        "pressure-loss[:0.3s]",
        "stuck-valves",
        "heater-dead",
        "sensor-open:CHANNEL",
        "sensor-frozen:CHANNEL",
        "glitch:CHANNEL[:SAMPLES[:50%]]",
        "FLAG=true|false",
        "plc-restart",
        "plc-frozen",
        "lose[:REPLIES]",
        "late[:0.5s]",
        "double[:REPLIES]",
        "cut-short[:REPLIES]",
        "corrupt[:REPLIES]",
        "foreign[:REPLIES]",
        "exception[:CODE[:REPLIES]]",
        "noise",
        "silence",
        "unplug",
        "absent:DEVICE",
    ];

    /// Whether this rig has the channel, flag or device that the fault names.
    pub fn check(&self, rig: &Rig) -> Result<(), String> {
        let (what, name, known): (_, _, Vec<&str>) = match self {
            Self::SensorOpen(name)
            | Self::SensorFrozen(name)
            | Self::Glitch { channel: name, .. } => {
                ("channel", name, rig.channels.iter().map(|c| c.name.as_str()).collect())
            }
            Self::Flag(name, _) => ("flag", name, rig.flags.iter().map(|f| &*f.name).collect()),
            Self::Absent(name) => ("device", name, rig.devices.iter().map(|d| &*d.name).collect()),
            _ => return Ok(()),
        };
        if known.contains(&name.as_str()) {
            return Ok(());
        }
        Err(format!("the rig has no {what} `{name}`; {}", suggest(name, known)))
    }
}

impl FromStr for Fault {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        if let Some((flag, value)) = text.split_once('=') {
            let on = value.trim().parse().map_err(|_| format!("set `{flag}` to true or false"))?;
            return Ok(Self::Flag(flag.trim().to_owned(), on));
        }
        let mut parts = Parts(text.split(':'));
        let name = parts.word().unwrap_or_default().to_lowercase();
        let fault = match name.as_str() {
            "clear" => Self::Clear,
            "break" => Self::Break,
            "crack" => Self::Crack { cycles: parts.or(50)? },
            "yield-drop" => Self::YieldDrop,
            "luders-plateau" => Self::LudersPlateau,
            "serrated-flow" => Self::SerratedFlow,
            "relaxation" => Self::Relaxation,
            "partial-drop" => Self::PartialDrop(parts.or(Ratio(0.15))?.0.clamp(0.0, 1.0)),
            "pressure-loss" => Self::PressureLoss(parts.or(Time(0.3))?.0.max(0.0)),
            "stuck-valves" => Self::StuckValves,
            "heater-dead" => Self::HeaterDead,
            "sensor-open" => Self::SensorOpen(parts.channel()?),
            "sensor-frozen" => Self::SensorFrozen(parts.channel()?),
            "glitch" => Self::Glitch {
                channel: parts.channel()?,
                samples: parts.or(1)?,
                size: parts.or(Ratio(0.5))?.0,
            },
            "plc-restart" => Self::PlcRestart,
            "plc-frozen" => Self::PlcFrozen,
            "lose" => Self::Wire(WireFault::Lose(parts.or(1)?)),
            "late" => Self::Wire(WireFault::Late(parts.or(Time(0.5))?.0.clamp(0.0, 3600.0))),
            "double" => Self::Wire(WireFault::Double(parts.or(1)?)),
            "cut-short" => Self::Wire(WireFault::CutShort(parts.or(1)?)),
            "corrupt" => Self::Wire(WireFault::Corrupt(parts.or(1)?)),
            "foreign" => Self::Wire(WireFault::Foreign(parts.or(1)?)),
            "exception" => {
                Self::Wire(WireFault::Exception { code: parts.or(4)?, replies: parts.or(1)? })
            }
            "absent" => Self::Absent(parts.name("device", "absent:furnace")?),
            "noise" => Self::Wire(WireFault::Noise),
            "silence" => Self::Wire(WireFault::Silence),
            "unplug" => Self::Wire(WireFault::Unplug),
            _ => {
                let names = Self::FORMS.iter().filter_map(|form| form.split([':', '[']).next());
                return Err(format!("there is no fault `{name}`; {}", suggest(&name, names)));
            }
        };
        parts.word().map_or(Ok(fault), |extra| Err(format!("`{name}` does not take `{extra}`")))
    }
}

/// What follows a fault's name.
struct Parts<'a>(std::str::Split<'a, char>);

impl Parts<'_> {
    fn word(&mut self) -> Option<&str> {
        self.0.next().map(str::trim)
    }

    fn name(&mut self, what: &str, example: &str) -> Result<String, String> {
        self.word().map(str::to_owned).ok_or_else(|| format!("name a {what}, as in {example}"))
    }

    fn channel(&mut self) -> Result<String, String> {
        self.name("channel", "glitch:stroke")
    }

    fn or<T: FromStr<Err: std::fmt::Display>>(&mut self, default: T) -> Result<T, String> {
        self.word().map_or(Ok(default), |word| word.parse().map_err(|e| format!("`{word}`: {e}")))
    }
}
