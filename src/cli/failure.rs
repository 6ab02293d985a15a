//! How a command ends.

use std::{io, process::ExitCode};

use crate::{daemon::Denial, input::Refusal, store};

#[derive(Debug, thiserror::Error)]
pub enum Failure {
    /// Input was refused, and nothing was written to the PLC.
    #[error(transparent)]
    Refused(#[from] Refusal),
    /// Anything else: the cause and the next step.
    #[error("{0}")]
    Failed(String),
    #[error(transparent)]
    Io(#[from] io::Error),
    /// The command has already said what went wrong.
    #[error("")]
    Reported,
}

impl From<store::Error> for Failure {
    fn from(error: store::Error) -> Self {
        match error {
            store::Error::Refused(refusal) => Self::Refused(refusal),
            other => Self::Failed(other.to_string()),
        }
    }
}

impl From<Denial> for Failure {
    fn from(denial: Denial) -> Self {
        match denial {
            Denial::Refused(message) => Self::Refused(Refusal(message)),
            Denial::Failed(message) => Self::Failed(message),
        }
    }
}

const FAILED: u8 = 1;
const REFUSED: u8 = 2;

impl Failure {
    pub fn new(message: impl std::fmt::Display, help: &str) -> Self {
        Self::Failed(format!("{message}\n  = help: {help}"))
    }

    /// Says what went wrong, and gives the exit code.
    pub fn report(&self, json: bool) -> ExitCode {
        match self {
            Self::Reported => return ExitCode::from(FAILED),
            // Whoever read the output has seen enough, as with `| head`.
            Self::Io(error) if error.kind() == io::ErrorKind::BrokenPipe => {
                return ExitCode::SUCCESS;
            }
            _ => super::tell(format_args!("error: {self}")),
        }
        if json {
            let _ = super::print_json(&serde_json::json!({ "error": self.to_string() }));
        }
        ExitCode::from(if matches!(self, Self::Refused(_)) { REFUSED } else { FAILED })
    }
}
