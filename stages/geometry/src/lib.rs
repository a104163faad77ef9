//! Internal to Sinew: meshes, lattices and distance fields.
