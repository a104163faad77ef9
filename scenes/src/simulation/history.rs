//! What a simulation has done so far, for its report.

use serde::{Deserialize, Serialize};
use sinew_engine::{Graph, Span, Timeline};

use crate::report::{CriticalStage, FrameReport, StageReport};
use crate::scene::Scene;

/// The frames that a script asks for are each recorded, or this many if that is more. A host that
/// goes on for ever then needs no more memory.
pub(crate) const LEAST_RECORDED: usize = 1000;

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct History {
    pub stepped: usize,
    pub frames: Vec<FrameReport>,
    /// Once there is no room for it among those.
    latest: Option<FrameReport>,
    /// Of the graphs before the present one.
    pub stages: Vec<StageReport>,
    pub critical_path: Vec<CriticalStage>,
    pub warnings: Vec<String>,
    pub setup_seconds: f64,
}

impl History {
    pub fn new(scene: &Scene) -> Self {
        Self {
            stepped: 0,
            frames: Vec::with_capacity(LEAST_RECORDED),
            latest: None,
            stages: Vec::new(),
            critical_path: Vec::new(),
            warnings: scene.warnings().to_vec(),
            setup_seconds: 0.0,
        }
    }

    /// Whether the next frame is recorded.
    pub fn has_room(&self, scene: &Scene) -> bool {
        self.frames.len() == self.stepped
            && self.stepped < LEAST_RECORDED.max(scene.frames() as usize)
    }

    pub fn add(&mut self, frame: FrameReport, timeline: &Timeline, is_kept: bool) -> &FrameReport {
        self.stepped += 1;
        // A stage that is new to the path goes after all that have come before it.
        let mut next = 0;
        for Span { name, delay, .. } in timeline.critical_path() {
            let known = self.critical_path.iter().position(|stage| *stage.name == **name);
            let index = known.unwrap_or_else(|| {
                let stage = CriticalStage { name: name.to_string(), seconds: 0.0 };
                self.critical_path.insert(next, stage);
                next
            });
            self.critical_path[index].seconds += delay;
            next = next.max(index + 1);
        }
        if is_kept { self.frames.push_mut(frame) } else { self.latest.insert(frame) }
    }

    /// What each stage has taken, in the earlier graphs and in this one.
    pub fn stages_with(&self, graph: &Graph) -> Vec<StageReport> {
        let mut stages = self.stages.clone();
        for time in graph.stage_times() {
            let (name, device) = (time.name, time.side.name());
            match stages.iter_mut().find(|it| it.name == name && it.device == device) {
                Some(stage) => {
                    (stage.calls, stage.seconds) =
                        (stage.calls + time.calls, stage.seconds + time.seconds)
                }
                None => stages.push(StageReport {
                    name,
                    device: device.to_owned(),
                    calls: time.calls,
                    seconds: time.seconds,
                }),
            }
        }
        stages
    }
}
