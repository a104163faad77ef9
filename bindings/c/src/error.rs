//! Statuses and messages, and the guard that keeps panics out of C.

use std::ffi::{CString, c_char};
use std::panic::{AssertUnwindSafe, catch_unwind};

use sinew::ErrorKind;

use crate::pointer::output;

pub(crate) type Result<T = ()> = std::result::Result<T, SinewError>;

/// How a call ended.
#[repr(C)]
#[derive(Clone, Copy)]
pub enum SinewStatus {
    /// It did what was asked.
    Ok = 0,
    /// The input was accepted, but simulating failed or was interrupted. The last frame stands.
    Failure = 1,
    /// A script, a mesh, a name or a value is wrong. Nothing has changed.
    BadInput = 2,
    /// The call broke a rule of this header. Nothing has changed.
    Misuse = 3,
    /// Sinew has a bug. A simulation that the call was changing can now only be freed.
    Internal = 4,
}

/// What went wrong.
pub struct SinewError {
    status: SinewStatus,
    message: CString,
}

/// Text for C, which would take a zero inside it for its end.
pub(crate) fn terminated(text: &str) -> CString {
    CString::new(text.replace('\0', " ")).unwrap_or_default()
}

impl SinewError {
    pub(crate) fn new(status: SinewStatus, message: impl AsRef<str>) -> Self {
        Self { status, message: terminated(message.as_ref()) }
    }

    pub(crate) fn misuse(message: impl AsRef<str>) -> Self {
        Self::new(SinewStatus::Misuse, message)
    }
}

impl From<sinew::Error> for SinewError {
    fn from(error: sinew::Error) -> Self {
        match error.kind() {
            ErrorKind::BadInput => Self::new(SinewStatus::BadInput, error.to_string()),
            _ => Self::new(SinewStatus::Failure, error.to_string()),
        }
    }
}

/// Runs the body of a function, and hands its error or its panic to the caller.
pub(crate) fn guard(error: *mut *mut SinewError, work: impl FnOnce() -> Result) -> SinewStatus {
    let outcome = catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|panic| {
        let text = panic.downcast_ref::<String>().map(String::as_str);
        let text = text.or(panic.downcast_ref().copied()).unwrap_or("no message");
        Err(SinewError::new(SinewStatus::Internal, format!("Sinew has a bug: {text}")))
    });
    let Err(failure) = outcome else { return SinewStatus::Ok };
    let status = failure.status;
    if let Ok(error) = output(error, "error") {
        error.write(Box::into_raw(Box::new(failure)));
    }
    status
}

/// The place, the cause and the cure. It lasts as long as `error`, and is empty if that is null.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_error_message(error: Option<&SinewError>) -> *const c_char {
    error.map_or(c"", |error| &error.message).as_ptr()
}

/// Frees an error, which may be null.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_error_free(error: Option<Box<SinewError>>) {
    drop(error);
}
