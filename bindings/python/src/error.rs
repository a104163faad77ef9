//! Sinew's errors as the exceptions of `sinew._errors`.

use pyo3::import_exception;
use pyo3::prelude::*;
use sinew::ErrorKind;

import_exception!(sinew._errors, InputError);
import_exception!(sinew._errors, SimulationError);
import_exception!(sinew._errors, SinewWarning);

pub fn raise(error: sinew::Error) -> PyErr {
    match error.kind() {
        ErrorKind::BadInput => InputError::new_err(error.to_string()),
        _ => SimulationError::new_err(error.to_string()),
    }
}

/// Issues each message as a `SinewWarning`, at the line that called into this module.
pub fn warn(py: Python<'_>, messages: &[String]) -> PyResult<()> {
    messages.iter().try_for_each(|message| {
        let arguments = (message, py.get_type::<SinewWarning>());
        py.import("warnings")?.call_method1("warn", arguments).map(drop)
    })
}
