//! The local step on a Vulkan device.
//!
//! The device gets the patches' blocks end to end, an invocation for each tet. As on the CPU,
//! positions are relative to a node of their patch, and nodes gather from the corners at them.

use bytemuck::Pod;
use glam::{DQuat, DVec3};
use sinew_engine::{Comparison, DeviceArray, Pass, Refusal};
use sinew_geometry::TetMesh;
use sinew_spirv::{NODE_GRADIENTS, NODE_GRADIENTS_F64, ROTATION_UPDATE, ROTATION_UPDATE_F64};

use crate::elements::{ElementForces, Elements, Gathered};
use crate::kernel::Kernel;
use crate::limit::StrainLimit;
use crate::material::{Material, Model};
use crate::patch::{BLOCK, Patch};
use crate::rest::RestShape;

/// The invocations in a workgroup of either kernel.
const GROUP: usize = 64;

/// The constants of both kernels.
pub(crate) struct DeviceElements {
    tet_count: usize,
    node_count: usize,
    corners: DeviceArray,
    shape_numbers: DeviceArray,
    shapes: DeviceArray,
    volumes: DeviceArray,
    offsets: DeviceArray,
    shares: DeviceArray,
}

impl DeviceElements {
    pub fn new(patches: &[Patch], node_count: usize) -> Self {
        let tet_count = BLOCK * patches.iter().map(|patch| patch.corners.len()).sum::<usize>();
        let (mut corners, mut shape_numbers) = (Vec::new(), Vec::new());
        let (mut shapes, mut volumes) = (Vec::<[f32; BLOCK]>::new(), Vec::<f32>::new());
        let (mut first_node, mut shares) = (0, vec![Vec::new(); node_count]);
        for patch in patches {
            let first_shape = shapes.len() as u32 / 9;
            shape_numbers.extend(patch.shape_numbers.iter().map(|&at| first_shape + u32::from(at)));
            shapes.extend(patch.shapes.as_flattened().as_flattened().iter().map(|entry| entry.0));
            volumes.extend(patch.volumes.iter().flat_map(|volumes| volumes.0));
            for slots in patch.corners.as_flattened() {
                let tet = corners.len();
                corners.push(slots.map(|slot| first_node + u32::from(slot)));
                for (corner, &slot) in slots.iter().enumerate().filter(|_| volumes[tet] != 0.0) {
                    let node = patch.nodes[usize::from(slot)] as usize;
                    shares[node].push((corner * tet_count + tet) as u32);
                }
            }
            first_node += patch.nodes.len() as u32;
        }
        let mut offsets = vec![0];
        shares.iter().for_each(|own| offsets.push(offsets[offsets.len() - 1] + own.len() as u32));
        Self {
            tet_count,
            node_count,
            corners: DeviceArray::constant(&corners),
            shape_numbers: DeviceArray::constant(&shape_numbers),
            shapes: DeviceArray::constant(&shapes),
            volumes: DeviceArray::constant(&volumes),
            offsets: DeviceArray::constant(&offsets),
            shares: DeviceArray::constant(&shares.concat()),
        }
    }
}

impl Elements {
    /// Records [`Self::evaluate`] for a device, in the precision of `kernel`.
    pub fn record(
        &self,
        kernel: Kernel,
        material: &Material,
        positions: &[DVec3],
        forces: &mut ElementForces,
        pass: &mut Pass,
    ) -> Result<(), Refusal> {
        let step = Step { elements: self, material, positions, results: &mut forces.gathered };
        match kernel {
            Kernel::Scalar => step.record([&ROTATION_UPDATE_F64, &NODE_GRADIENTS_F64], |x| x, pass),
            Kernel::Simd(_) => step.record([&ROTATION_UPDATE, &NODE_GRADIENTS], |x| x as f32, pass),
        }?;
        forces.is_gathered = true;
        Ok(())
    }

    /// Compares the kernels with the scalar form, for every material, on a body that is twisted at
    /// one end, and crushed and turned inside out at the other.
    pub fn check(comparison: &mut Comparison) {
        let mesh = TetMesh::box_lattice(DVec3::new(12.0, 6.0, 6.0), [12, 6, 6]);
        let fill = vec![1.0; mesh.tets.len()];
        let elements = Self::new(RestShape { nodes: &mesh.nodes, tets: &mesh.tets, fill: &fill });
        let deform = |&rest: &DVec3| {
            let ripple =
                0.2 * (rest * DVec3::new(3.1, 5.3, 7.7) + rest.element_sum()).map(f64::sin);
            let crushed = rest * DVec3::new(1.0, 1.0, 1.0 - 0.14 * rest.x);
            DQuat::from_rotation_x(0.2 * rest.x) * (crushed + ripple) + 1e3
        };
        let positions: Vec<DVec3> = mesh.nodes.iter().map(deform).collect();
        let models = [
            Model::NeoHookean,
            Model::Corotated,
            Model::StVenantKirchhoff,
            Model::MooneyRivlin { c01_share: 0.3 },
            Model::ArrudaBoyce { locking_stretch: 3.0 },
            Model::Arap,
        ];
        let limit = Some(StrainLimit { least: 0.7, most: 1.3, stiffness: 2e5 });
        for (model, limit) in models.into_iter().zip([None; 6]).chain([(Model::NeoHookean, limit)])
        {
            let material = Material {
                model,
                young: 1e5,
                poisson: 0.4,
                density: 1e3,
                resists_collapse: true,
                limit,
            };
            // The scalar form keeps its gradients in `f32` too.
            for (kernel, tolerance) in [(Kernel::widest(), 1e-4), (Kernel::Scalar, 1e-6)] {
                comparison.compare(
                    ElementForces::default,
                    |forces| elements.evaluate(Kernel::Scalar, &material, &positions, forces),
                    |forces, pass| elements.record(kernel, &material, &positions, forces, pass),
                    |forces| {
                        let nodes =
                            (0..positions.len()).map(|node| elements.gradient(forces, node));
                        let energy = forces.energy() / mesh.tets.len() as f64;
                        nodes.flat_map(|gradient| gradient.to_array()).chain([energy]).collect()
                    },
                    tolerance,
                );
            }
        }
    }
}

struct Step<'a> {
    elements: &'a Elements,
    material: &'a Material,
    positions: &'a [DVec3],
    results: &'a mut Gathered,
}

impl Step<'_> {
    fn record<Real: Pod>(
        self,
        [update, gather]: [&'static sinew_engine::Kernel; 2],
        round: impl Fn(f64) -> Real + Copy,
        pass: &mut Pass,
    ) -> Result<(), Refusal> {
        pass.admit(update)?;
        let (patches, constants) = self.elements.for_device();
        let DeviceElements { corners, shape_numbers, shapes, volumes, .. } = constants;
        let (tets, nodes) = (constants.tet_count, constants.node_count);
        let mut local = Vec::with_capacity(patches.iter().map(|patch| patch.nodes.len()).sum());
        for patch in patches {
            let origin = patch.origin(self.positions);
            let offset = |&node: &u32| self.positions[node as usize] - origin;
            local.extend(patch.nodes.iter().map(|node| offset(node).to_array().map(round)));
        }
        let (law, coefficients) = self.material.energy().for_device();
        let (material, local) = (pass.upload(&coefficients.map(round)), pass.upload(&local));
        let energies = pass.write(&mut self.results.energies, tets.div_ceil(GROUP));
        let by_corner = pass.scratch::<[Real; 3]>(4 * tets);
        let arrays =
            [&material, corners, shape_numbers, shapes, volumes, &local, &energies, &by_corner];
        pass.dispatch(update, &arrays, &[tets as u32, law], [tets.div_ceil(GROUP), 1])?;

        let by_node = pass.write(&mut self.results.gradients, nodes);
        let arrays = [&constants.offsets, &constants.shares, &by_corner, &by_node];
        pass.dispatch(gather, &arrays, &[nodes as u32], [nodes.div_ceil(GROUP), 1])
    }
}

#[cfg(test)]
mod tests {
    use glam::DMat3;

    use super::*;

    #[test]
    fn the_kernels_agree_with_the_cpu() {
        sinew_engine::assert_agrees(Elements::check);
    }

    /// The rotation of such a tet is not unique, but its energy is.
    #[test]
    fn collapsed_and_mirrored_tets_have_the_energy_that_they_have_on_the_cpu() {
        sinew_engine::assert_agrees(|comparison| {
            let mesh = TetMesh::box_lattice(DVec3::ONE, [1, 1, 1]);
            let elements =
                Elements::new(RestShape { nodes: &mesh.nodes, tets: &mesh.tets, fill: &[1.0; 6] });
            let (model, resists_collapse) = (Model::Corotated, false);
            let material = Material {
                model,
                young: 1.0,
                poisson: 0.3,
                density: 1.0,
                resists_collapse,
                limit: None,
            };
            let turn = DMat3::from_axis_angle(DVec3::new(0.6, 0.0, 0.8), 1.0);
            let stretches = [[0.0; 3], [2.0, 0.0, 0.0], [-1.0; 3], [0.5, -0.499, 1.0]];
            for (stretch, kernel) in stretches.into_iter().flat_map(|stretch| {
                [Kernel::widest(), Kernel::Scalar].map(|kernel| (stretch, kernel))
            }) {
                let deformation = turn * DMat3::from_diagonal(stretch.into()) * turn;
                let nodes: Vec<_> = mesh.nodes.iter().map(|&node| deformation * node).collect();
                comparison.compare(
                    ElementForces::default,
                    |forces| elements.evaluate(Kernel::Scalar, &material, &nodes, forces),
                    |forces, pass| elements.record(kernel, &material, &nodes, forces, pass),
                    |forces| vec![forces.energy()],
                    1e-5,
                );
            }
        });
    }
}
