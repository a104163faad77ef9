//! Picks the poses to train on.

use sinew_geometry::{Pose, Skeleton};

/// The most that a joint turns from one pose to the next, in radians, if the budget allows.
const SPACING: f64 = 0.1;
/// A pose within this share of the spacing from an earlier one adds nothing. The end of a path
/// has to be much nearer than that.
const REPEAT: f64 = 0.4;
const REPEATED_END: f64 = 0.1;

/// At most `budget` poses along `paths`, in order. They are evenly spaced, but include the ends of
/// each path and where it turns back, since that is where contact is deepest. If nothing moves,
/// it is the rest pose alone, which shows how the flesh sags.
pub fn plan(skeleton: &Skeleton, paths: &[Vec<Pose>], budget: usize) -> Vec<Pose> {
    let mut spacing = SPACING;
    loop {
        if let Some(poses) = pick(skeleton, paths, spacing, budget) {
            return poses;
        }
        spacing *= 1.1;
    }
}

fn pick(
    skeleton: &Skeleton,
    paths: &[Vec<Pose>],
    spacing: f64,
    budget: usize,
) -> Option<Vec<Pose>> {
    let mut picked = vec![skeleton.rest()];
    for path in paths {
        let Some(mut last) = path.first() else { continue };
        for (index, pose) in path.iter().enumerate() {
            let gone = skeleton.distance(last, pose);
            let is_end =
                path.get(index + 1).is_none_or(|next| skeleton.distance(last, next) < gone);
            let near = spacing * if is_end { REPEATED_END } else { REPEAT };
            if index > 0 && gone < if is_end { near } else { spacing } {
                continue;
            }
            last = pose;
            if picked.iter().all(|known| skeleton.distance(known, pose) > near) {
                (picked.len() <= budget).then(|| picked.push(pose.clone()))?;
            }
        }
    }
    Some(picked.split_off(usize::from(picked.len() > 1)))
}

#[cfg(test)]
mod tests {
    use glam::{DAffine3, DVec3};
    use sinew_geometry::{Aabb, Joint};

    use super::*;

    #[test]
    fn a_swing_is_sampled_once_and_up_to_its_turning_point() {
        let skeleton =
            Skeleton::new(vec![Joint::default()], Aabb { min: DVec3::ZERO, max: DVec3::ONE });
        let swing = |step: i32| {
            vec![DAffine3::from_rotation_z(1.27 * (0.01 * f64::from(step)).sin().abs())]
        };
        let paths = [(0..1500).map(swing).collect()];
        for (budget, least) in [(100, 12), (5, 3)] {
            let poses = plan(&skeleton, &paths, budget);
            let angles = poses.iter().map(|pose| skeleton.distance(&skeleton.rest(), pose));
            assert!((least..=budget.min(26)).contains(&poses.len()), "{}", poses.len());
            assert!(budget < 10 || (angles.fold(0.0, f64::max) - 1.27).abs() <= 0.01);
        }
    }
}
