//! NumPy arrays, in and out. Both ways they are copied, so that Python never holds memory that a
//! step changes or frees, and no Python thread can change what a step is reading.

use numpy::{Element, PyArray1, PyArray2, PyArrayDyn, PyArrayMethods, PyUntypedArrayMethods};
use pyo3::prelude::*;

use crate::error::InputError;

pub type Array<'py, T> = PyResult<Bound<'py, PyArray2<T>>>;

pub fn to_numpy<'py, T: Element, const WIDTH: usize>(
    py: Python<'py>,
    rows: &[[T; WIDTH]],
) -> Array<'py, T> {
    PyArray1::from_slice(py, rows.as_flattened()).reshape([rows.len(), WIDTH])
}

/// The shape and the entries of anything that NumPy can make numbers of.
fn numbers(given: &Bound<'_, PyAny>, name: &str) -> PyResult<(Vec<usize>, Vec<f64>)> {
    let py = given.py();
    // The last argument asks for rows in order, and aligned.
    let array = py.import("numpy")?.call_method1("require", (given, "float64", "CA"));
    let array = array.map_err(|error| {
        InputError::new_err(format!("`{name}` is not an array of numbers: {}", error.value(py)))
    })?;
    let array = array.cast_into::<PyArrayDyn<f64>>()?;
    Ok((array.shape().to_vec(), array.to_vec()?))
}

fn misshapen(name: &str, shape: &[usize], wanted: String) -> PyErr {
    InputError::new_err(format!("`{name}` has the shape {shape:?}; give {wanted}"))
}

pub fn vector<const LENGTH: usize>(
    given: &Bound<'_, PyAny>,
    name: &str,
) -> PyResult<[f64; LENGTH]> {
    let (shape, entries) = numbers(given, name)?;
    let vector = entries.try_into().ok().filter(|_| shape == [LENGTH]);
    vector.ok_or_else(|| misshapen(name, &shape, format!("{LENGTH} numbers")))
}

pub fn rows<const WIDTH: usize>(
    given: &Bound<'_, PyAny>,
    name: &str,
) -> PyResult<Vec<[f64; WIDTH]>> {
    match numbers(given, name)? {
        (shape, entries) if shape.get(1..) == Some(&[WIDTH]) => Ok(entries.as_chunks().0.to_vec()),
        (shape, _) => Err(misshapen(name, &shape, format!("rows of {WIDTH}"))),
    }
}

/// Rows of indices, of any type that holds them exactly.
pub fn indices<const WIDTH: usize>(
    given: &Bound<'_, PyAny>,
    name: &str,
) -> PyResult<Vec<[u32; WIDTH]>> {
    let rows = rows::<WIDTH>(given, name)?;
    match rows.iter().position(|row| row.iter().any(|&entry| f64::from(entry as u32) != entry)) {
        Some(at) => Err(InputError::new_err(format!(
            "row {at} of `{name}` is {:?}; give whole numbers, counted from 0",
            rows[at]
        ))),
        None => Ok(rows.iter().map(|row| row.map(|entry| entry as u32)).collect()),
    }
}
