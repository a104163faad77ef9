//! Ctrl-C. The first asks the run to stop after its frame, and a second ends the process.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::Duration;

use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;

use crate::console::{note, warn};

pub struct Interrupt(Arc<AtomicBool>);

impl Interrupt {
    pub fn listen() -> Self {
        let asked = Arc::new(AtomicBool::new(false));
        let register = |signal| {
            flag::register_conditional_default(signal, asked.clone())?;
            flag::register(signal, asked.clone()).map(drop)
        };
        if let Err(error) = [SIGINT, SIGTERM].into_iter().try_for_each(register) {
            warn(format_args!("Ctrl-C will end the run at once: {error}"));
        }
        // A file over the size limit then fails as on a full disk, and does not kill the process.
        #[cfg(unix)]
        flag::register(signal_hook::consts::SIGXFSZ, Arc::default()).ok();
        // A handler may not print, and a frame can take minutes, so a thread gives the answer.
        let watched = Self(asked.clone());
        let answer = move || {
            while !watched.has_come() {
                thread::sleep(Duration::from_millis(200));
            }
            note("\nStopping after this frame. Press Ctrl-C again to stop at once.");
        };
        thread::Builder::new().spawn(answer).ok();
        Self(asked)
    }

    pub fn has_come(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }
}
