//! Large soft bodies that collide with themselves.
