//! The library and the command, used from outside. One program, because each takes long to link.

mod bad_input;
mod commands;
mod files;
mod library;
mod measures;
mod public_data;
mod scales;
mod scripts;
mod stopping;
mod workshop;
