//! Live profiling with Tracy, under the `tracy` feature.
//!
//! Nothing is recorded and no socket is open until [`Profiler::start`]. The profiler then listens
//! on loopback only, and announces itself to nobody.

pub use self::client::Profiler;
pub(crate) use self::client::{device_zone, zone};

#[cfg(feature = "tracy")]
mod client {
    use std::collections::BTreeMap;
    use std::ops::Range;
    use std::sync::{Mutex, OnceLock, PoisonError};
    use std::time::Instant;

    use tracy_client::{Client, GpuContext, GpuContextType, PlotName, Span};

    use crate::node::Node;

    /// Tracy's client, which runs until the process ends.
    pub struct Profiler(Client);

    impl Profiler {
        /// Starts listening on loopback. Returns `None` in a build without the `tracy` feature.
        pub fn start() -> Option<Self> {
            Some(Self(Client::start()))
        }

        /// Marks the end of a frame, and adds a point to each of the named plots.
        pub fn end_frame(&self, plots: &[(&'static str, f64)]) {
            // Tracy tells plots apart by the address of their names.
            static NAMES: Mutex<BTreeMap<&str, PlotName>> = Mutex::new(BTreeMap::new());
            let mut names = NAMES.lock().unwrap_or_else(PoisonError::into_inner);
            for &(name, value) in plots {
                let name = names.entry(name).or_insert_with(|| PlotName::new_leak(name.into()));
                self.0.plot(*name, value);
            }
            self.0.frame_mark();
        }
    }

    fn watched() -> Option<Client> {
        Client::running().filter(|_| Client::is_connected())
    }

    pub fn zone(node: &Node) -> Option<Span> {
        let span = watched()?.span_alloc(Some(&node.name), &node.name, "", 0, 0);
        node.instance.iter().for_each(|instance| span.emit_text(instance));
        Some(span)
    }

    /// The device's timestamps arrive on the host's clock, so Tracy is given that clock.
    pub fn device_zone(node: &Node, times: &Range<Instant>) {
        static CONTEXT: OnceLock<Option<(GpuContext, Instant)>> = OnceLock::new();
        let Some(client) = watched() else { return };
        let context = CONTEXT.get_or_init(|| {
            let now = times.start.elapsed().as_nanos() as i64;
            let context = client.new_gpu_context(Some("Vulkan"), GpuContextType::Vulkan, now, 1.0);
            Some((context.ok()?, times.start))
        });
        let Some((context, origin)) = context else { return };
        let ticks = |time: Instant| time.saturating_duration_since(*origin).as_nanos() as i64;
        if let Ok(mut span) = context.span_alloc(&node.label, &node.name, "", 0) {
            span.end_zone();
            span.upload_timestamp_start(ticks(times.start));
            span.upload_timestamp_end(ticks(times.end));
        }
    }
}

#[cfg(not(feature = "tracy"))]
mod client {
    use std::ops::Range;
    use std::time::Instant;

    use crate::node::Node;

    /// Tracy's client, which this build lacks.
    pub struct Profiler(std::convert::Infallible);

    impl Profiler {
        /// Starts listening on loopback. Returns `None` in a build without the `tracy` feature.
        pub fn start() -> Option<Self> {
            None
        }

        /// Marks the end of a frame, and adds a point to each of the named plots.
        pub fn end_frame(&self, _plots: &[(&'static str, f64)]) {
            match self.0 {}
        }
    }

    pub struct Zone;

    pub fn zone(_: &Node) -> Zone {
        Zone
    }

    pub fn device_zone(_: &Node, _: &Range<Instant>) {}
}
