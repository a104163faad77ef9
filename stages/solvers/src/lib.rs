//! Internal to Sinew: the simulation methods, each a frame graph.
