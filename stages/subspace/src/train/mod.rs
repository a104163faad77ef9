//! Makes a model from poses that were solved in full space.

mod basis;
mod contact;
mod eigen;
mod material;
mod nnls;
mod poses;
mod scheme;

use std::sync::Arc;

use glam::{DVec3, Vec3};
use rayon::prelude::*;
use sinew_geometry::{Pose, Skeleton, parents_first};

pub use self::poses::plan;
use crate::body::{Flesh, Reduced};
use crate::contact::cut_into_patches;
use crate::model::{DomainModel, Model};
use crate::partition::{Partition, nearest_bones};
use crate::stored::record;

/// A body's equilibrium in one pose.
#[derive(Clone)]
pub struct Snapshot {
    /// Per node, from its place at rest.
    displacements: Vec<[f32; 3]>,
    /// The force of contact on each loaded node.
    forces: Vec<(u32, DVec3)>,
    /// One or zero.
    converged: u32,
}

record!(Snapshot { displacements, forces, converged });

impl Snapshot {
    /// Of nodes that have moved from `rest` to `positions`.
    pub fn new(
        rest: &[DVec3],
        positions: &[DVec3],
        forces: Vec<(u32, DVec3)>,
        converged: bool,
    ) -> Self {
        let moved = |(now, rest): (&DVec3, &DVec3)| (now - rest).as_vec3().to_array();
        Self {
            displacements: positions.iter().zip(rest).map(moved).collect(),
            forces,
            converged: converged.into(),
        }
    }

    /// Whether it is of a body with so many nodes.
    pub fn fits(&self, nodes: usize) -> bool {
        self.displacements.len() == nodes
            && self.forces.iter().all(|force| (force.0 as usize) < nodes)
    }

    fn displacement(&self, node: usize) -> DVec3 {
        Vec3::from(self.displacements[node]).as_dvec3()
    }
}

/// A pose, and what the flesh does in it.
type Example<'a> = (&'a Pose, &'a Snapshot);

/// The model of `flesh`, from the `snapshots` of `poses` under `gravity`. The rest pose is added.
pub fn fit(
    flesh: &Flesh,
    skeleton: &Skeleton,
    gravity: DVec3,
    poses: &[Pose],
    snapshots: &[Snapshot],
) -> Model {
    let (solid, nodes) = (flesh.solid, &flesh.solid.mesh.nodes);
    let rest = (skeleton.rest(), Snapshot::new(nodes, nodes, Vec::new(), true));
    let examples: Vec<Example> =
        [(&rest.0, &rest.1)].into_iter().chain(poses.iter().zip(snapshots)).collect();

    let nearest = nearest_bones(solid, &flesh.bones);
    let mut bones =
        parents_first(&skeleton.joints().iter().map(|joint| joint.parent).collect::<Vec<_>>());
    bones.retain(|bone| nearest.contains(bone));
    bones.reverse();
    let mut domain_of = vec![0; flesh.bones.len()];
    (0..).zip(&bones).for_each(|(domain, &bone)| domain_of[bone] = domain);
    let owners: Vec<u32> = nearest.iter().map(|&bone| domain_of[bone]).collect();
    let partition = Partition::new(solid, &owners, bones.len());

    let bases = basis::of_domains(flesh, (&bones, &partition), &examples);
    let domain = |(index, (basis, coordinates)): (usize, (_, Vec<_>))| {
        let cubature =
            material::cubature(&partition.domains[index], &basis, &flesh.material, &coordinates);
        DomainModel { bone: bones[index], basis, cubature }
    };
    let model = Arc::new(Model {
        domains: bases.into_par_iter().enumerate().map(domain).collect(),
        skin: cut_into_patches(solid, &partition),
        owners,
        regions: Vec::new(),
        poses: [
            snapshots.len(),
            snapshots.iter().filter(|snapshot| snapshot.converged == 0).count(),
        ],
    });
    let regions =
        contact::regions(&Reduced::new(flesh, model.clone()), skeleton, gravity, &examples);
    Model { regions, ..Arc::unwrap_or_clone(model) }
}
