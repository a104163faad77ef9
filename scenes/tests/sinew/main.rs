//! The library and the command, used from outside. One program, because each takes long to link.

mod bad_input;
mod character;
mod check;
mod commands;
mod devices;
mod files;
mod gallery;
mod library;
mod manual;
mod measures;
mod medial;
mod public_data;
mod published_contacts;
mod resuming;
mod rigs;
mod scales;
mod scripts;
mod stopping;
mod stored;
mod surgery;
#[cfg(all(feature = "tracy", target_os = "linux"))]
mod tracy;
mod training;
mod workshop;
