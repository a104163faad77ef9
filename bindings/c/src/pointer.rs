//! Pointers from C, checked as far as they can be. What these return lasts for the call.

use std::ffi::{CStr, c_char};
use std::mem::MaybeUninit;

use crate::error::{Result, SinewError};

pub(crate) fn required<T>(pointer: Option<T>, name: &str) -> Result<T> {
    pointer.ok_or_else(|| SinewError::misuse(format!("`{name}` is null")))
}

/// The place for a result, which need not be initialised.
pub(crate) fn output<'a, T>(pointer: *mut T, name: &str) -> Result<&'a mut MaybeUninit<T>> {
    // SAFETY: the header asks for a pointer that is null or can be written through.
    required(unsafe { pointer.cast::<MaybeUninit<T>>().as_mut() }, name)
}

/// Text that ends in a zero.
pub(crate) fn text<'a>(pointer: *const c_char, name: &str) -> Result<&'a str> {
    required((!pointer.is_null()).then_some(()), name)?;
    // SAFETY: it is not null, and the header asks for a zero at the end.
    let text = unsafe { CStr::from_ptr(pointer) };
    text.to_str().map_err(|error| SinewError::misuse(format!("`{name}` is not UTF-8: {error}")))
}

/// `count` rows of `WIDTH` numbers. With no rows, the pointer may be null.
pub(crate) fn rows<'a, T, const WIDTH: usize>(
    pointer: *const T,
    count: usize,
    name: &str,
) -> Result<&'a [[T; WIDTH]]> {
    if count == 0 {
        return Ok(&[]);
    }
    required((!pointer.is_null()).then_some(()), name)?;
    if !pointer.is_aligned() {
        let alignment = align_of::<T>();
        return Err(SinewError::misuse(format!("`{name}` is not aligned to {alignment} bytes")));
    }
    if count > isize::MAX as usize / size_of::<[T; WIDTH]>() {
        let cause = format!("`{name}` cannot have {count} rows; was the count negative?");
        return Err(SinewError::misuse(cause));
    }
    // SAFETY: it is aligned and not null, and the header asks for that many rows.
    Ok(unsafe { std::slice::from_raw_parts(pointer.cast(), count) })
}

/// Three numbers.
pub(crate) fn vector(pointer: *const f64, name: &str) -> Result<[f64; 3]> {
    Ok(rows(pointer, 1, name)?[0])
}
