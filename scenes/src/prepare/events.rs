//! A rehearsal of the events. They are given on the bodies at rest, so one that cannot be done is
//! found before the run.

use std::borrow::Cow;

use sinew_solvers::Body;

use crate::error::Result;
use crate::script::{Action, Event, Located};
use crate::simulation::{anchor, cannot_cut, no_such};

pub(super) fn rehearse(events: &[Located<Event>], bodies: &[Body]) -> Result<()> {
    let mut solids: Vec<_> = bodies.iter().map(|body| Cow::Borrowed(&*body.solid)).collect();
    let mut attached: Vec<&str> = Vec::new();
    for Located { value: Event { body, action, .. }, place } in events {
        let solid = &mut solids[bodies.iter().position(|it| it.name == *body).unwrap_or_default()];
        let done = match action {
            Action::Cut(tool) => (solid.cut(tool))
                .map_err(|error| cannot_cut(error, body, solid))
                .map(|carved| *solid = Cow::Owned(carved.solid)),
            Action::Hook { name, point, .. } => {
                anchor(solid, body, *point).map(|_| attached.push(name))
            }
            Action::Suture { name, ends, .. } => ends
                .iter()
                .try_for_each(|&end| anchor(solid, body, end).map(drop))
                .map(|()| attached.push(name)),
            Action::Release(name) => (attached.iter().position(|it| it == name))
                .ok_or_else(|| no_such("hook or suture by then", name, attached.iter().copied()))
                .map(|index| _ = attached.remove(index)),
        };
        done.map_err(|error| error.or_at(place))?;
    }
    Ok(())
}
