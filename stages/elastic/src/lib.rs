//! Internal to Sinew: materials, the local step and the coarse space.
