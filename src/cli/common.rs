//! The options that every command takes.

use std::{
    env,
    path::{Path, PathBuf},
};

use crate::{
    input::{Refusal, Source},
    rig::Rig,
};

const SYSTEM_RIG: &str = "/etc/piperig/rig.toml";
const SYSTEM_DATA: &str = "/var/lib/piperig";

#[derive(clap::Args, Clone, Debug)]
#[command(next_help_heading = "Common options")]
pub struct Common {
    /// The rig file [default: ./rig.toml, then /etc/piperig/rig.toml]
    #[arg(long, global = true, value_name = "RIG.toml", env = "PIPERIG_CONFIG")]
    pub config: Option<PathBuf>,
    /// The folder with piperig.db and the control socket [default: ./piperig-data, or the
    /// service's /var/lib/piperig if only that exists]
    #[arg(long, global = true, value_name = "DIR", env = "PIPERIG_DATA")]
    pub data: Option<PathBuf>,
    /// Print one JSON value on standard output
    #[arg(long, global = true)]
    pub json: bool,
    /// Print every Modbus frame on standard error
    #[arg(long, global = true)]
    pub trace: bool,
}

impl Common {
    /// The rig file that was named or lies in a usual place.
    pub fn rig_file(&self) -> Option<PathBuf> {
        let usual = || ["rig.toml", SYSTEM_RIG].into_iter().map(PathBuf::from).find(|p| p.exists());
        self.config.clone().or_else(usual)
    }

    /// The rig, for a command that talks to hardware.
    pub fn rig(&self) -> Result<Rig, Refusal> {
        let help = "name it with --config, or write one with `piperig init .`";
        let path =
            self.rig_file().ok_or_else(|| Refusal::new("there is no rig file here", help))?;
        Rig::parse(&Source::read(&path)?)
    }

    /// The rig, for a command that touches no hardware and so may fall back on the RP 5.
    pub fn rig_or_rp5(&self) -> Result<Rig, Refusal> {
        if self.rig_file().is_some() { self.rig() } else { Rig::rp5() }
    }

    pub fn link(&self) -> crate::link::Options {
        crate::link::Options { trace: self.trace }
    }

    pub fn data(&self) -> PathBuf {
        self.data.clone().unwrap_or_else(|| {
            let local = env::current_dir().unwrap_or_default().join("piperig-data");
            let system = Path::new(SYSTEM_DATA);
            if !local.exists() && system.join("piperig.db").exists() {
                system.into()
            } else {
                local
            }
        })
    }
}
