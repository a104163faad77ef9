//! Sinew's benchmarks.
