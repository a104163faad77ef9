//! A data-oriented job graph: typed buffers, derived edges, loops and executors.
