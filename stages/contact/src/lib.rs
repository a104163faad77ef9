//! Internal to Sinew: contact detection, penalty springs and friction.
