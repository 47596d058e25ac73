//! Why a command stopped, and the exit status that says so.

use std::io;
use std::process::ExitCode;

use mapple_analysis::traffic::Refusal;
use mapple_core::{Report, ShapeError};

use crate::terminal;

pub type Outcome<T = ()> = Result<T, Failure>;

#[derive(Debug)]
pub enum Failure {
    Mapper(Report),
    /// The mapper is valid, but does not place the task that was asked about.
    NoRule(String),
    /// A fault in the mapper that the command has shown already.
    Shown,
    Call(String),
    Output(io::Error),
}

impl Failure {
    pub fn report(self) -> ExitCode {
        const FAULTY_MAPPER: u8 = 1;
        const WRONG_CALL: u8 = 2;
        let (message, status) = match self {
            Self::Mapper(report) => {
                terminal::report(&report);
                return FAULTY_MAPPER.into();
            }
            Self::Shown => return FAULTY_MAPPER.into(),
            // The reader has all that it wants, as with `| head`.
            Self::Output(error) if error.kind() == io::ErrorKind::BrokenPipe => {
                return ExitCode::SUCCESS;
            }
            Self::Output(error) => (format!("cannot write the output: {error}"), WRONG_CALL),
            Self::NoRule(message) => (message, FAULTY_MAPPER),
            Self::Call(message) => (message, WRONG_CALL),
        };
        terminal::error(&message);
        status.into()
    }
}

impl From<Report> for Failure {
    fn from(report: Report) -> Self {
        Self::Mapper(report)
    }
}

impl From<Refusal> for Failure {
    fn from(refusal: Refusal) -> Self {
        match refusal {
            Refusal::Mapper(report) => Self::Mapper(report),
            Refusal::Machine(message) => Self::Call(message),
        }
    }
}

impl From<ShapeError> for Failure {
    fn from(error: ShapeError) -> Self {
        Self::Call(error.to_string())
    }
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        Self::Output(error)
    }
}

impl From<serde_json::Error> for Failure {
    fn from(error: serde_json::Error) -> Self {
        Self::Output(error.into())
    }
}
