//! Printing, and how the command fails.

use std::fmt::Display;
use std::io::{ErrorKind, Write, stderr, stdout};

/// Why the command did not finish.
pub struct Failure {
    pub status: u8,
    pub message: String,
}

impl Failure {
    pub fn bad_input(cause: impl Display, cure: &str) -> Self {
        Self { status: 2, message: format!("{cause}\n  help: {cure}") }
    }

    pub fn other(cause: impl Display) -> Self {
        Self { status: 1, message: cause.to_string() }
    }
}

impl From<sinew::Error> for Failure {
    fn from(error: sinew::Error) -> Self {
        let status = if error.kind() == sinew::ErrorKind::BadInput { 2 } else { 1 };
        Self { status, message: error.to_string() }
    }
}

/// Writes a line of the result. A reader that has seen enough and left is no failure.
pub fn print(line: impl Display) -> Result<(), Failure> {
    match writeln!(stdout(), "{line}") {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            Err(Failure::other(format!("cannot write to standard output: {error}")))
        }
        _ => Ok(()),
    }
}

/// Writes a line for the user to standard error, if that is still open.
pub fn note(line: impl Display) {
    writeln!(stderr(), "{line}").ok();
}

pub fn warn(warning: impl Display) {
    note(format_args!("warning: {warning}"));
}
