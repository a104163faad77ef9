//! Tests that cross Sinew's crates.
