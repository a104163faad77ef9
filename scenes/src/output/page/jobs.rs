//! One frame's timeline, as the page draws it.

use serde_json::{Value, json};
use sinew_geometry::distinct;

use crate::{Lane, Span, Timeline};

/// Of a frame with more calls than this, the longest are shown.
const MOST_CALLS: usize = 10_000;

/// A call is its stage, its lane, its start and length in microseconds, and whether it is critical.
pub(super) fn describe(timeline: &Timeline) -> Value {
    let mut spans: Vec<&Span> = timeline.spans.iter().collect();
    if spans.len() > MOST_CALLS {
        spans.sort_by(|a, b| b.seconds.total_cmp(&a.seconds));
        spans.truncate(MOST_CALLS);
        spans.sort_by(|a, b| a.start.total_cmp(&b.start));
    }
    let stages = distinct(spans.iter().map(|span| stage(span)));
    let lanes = distinct(spans.iter().map(|span| span.lane));
    let microseconds = |seconds: f64| (1e6 * seconds).round() as u64;
    let call = |span: &&Span| {
        [
            stages.partition_point(|&other| other < stage(span)) as u64,
            lanes.partition_point(|&other| other < span.lane) as u64,
            microseconds(span.start),
            microseconds(span.seconds),
            span.is_critical.into(),
        ]
    };
    let label = |lane: &Lane| match lane {
        Lane::Thread(thread) => format!("thread {thread}"),
        device => format!("{device:?}"),
    };
    let critical = timeline.critical_stages();
    json!({
        "stages": Value::from_iter(stages.iter().map(|(name, instance)| json!({ "name": name, "instance": instance }))),
        "lanes": Value::from_iter(lanes.iter().map(label)),
        "calls": Value::from_iter(spans.iter().map(call)),
        "omitted": timeline.spans.len() - spans.len(),
        "critical": Value::from_iter(critical.iter().map(|(name, seconds)| json!([**name, seconds]))),
    })
}

fn stage(span: &Span) -> (&str, Option<&str>) {
    (&span.name, span.instance.as_deref())
}
