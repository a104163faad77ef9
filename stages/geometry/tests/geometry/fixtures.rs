//! Meshes with known properties, and the promises that every solid keeps.

use std::collections::HashMap;
use std::f64::consts::TAU;

use glam::{DQuat, DVec3};
use sinew_geometry::{EmbeddedSurface, Solid, TetMesh, TriangleMesh, tet_volume};

pub fn random_point(random: &mut fastrand::Rng) -> DVec3 {
    DVec3::new(random.f64(), random.f64(), random.f64()) * 2.0 - 1.0
}

/// Aligned with the axes, with the tets' diagonal faces, and with nothing.
pub fn orientations() -> Vec<DQuat> {
    let eighth = TAU / 8.0;
    let mut random = fastrand::Rng::with_seed(1);
    let aligned = [
        DQuat::IDENTITY,
        DQuat::from_rotation_z(eighth),
        DQuat::from_rotation_x(-eighth),
        DQuat::from_rotation_arc(DVec3::Y, DVec3::ONE.normalize()),
        DQuat::from_rotation_z(0.01),
    ];
    let arbitrary = (0..4).map(|_| DQuat::from_scaled_axis(3.0 * random_point(&mut random)));
    aligned.into_iter().chain(arbitrary).collect()
}

pub fn cuboid(min: [f64; 3], max: [f64; 3]) -> TriangleMesh {
    let corner =
        |bits: usize| DVec3::from_array([0, 1, 2].map(|axis| [min, max][bits >> axis & 1][axis]));
    let quads =
        [[0, 4, 6, 2], [1, 3, 7, 5], [0, 1, 5, 4], [2, 6, 7, 3], [0, 2, 3, 1], [4, 5, 7, 6]];
    TriangleMesh {
        vertices: (0..8).map(corner).collect(),
        triangles: quads.iter().flat_map(|&[a, b, c, d]| [[a, b, c], [a, c, d]]).collect(),
    }
}

pub fn unit_cube() -> TriangleMesh {
    cuboid([0.0; 3], [1.0; 3])
}

/// A closed profile of (radius, y), anticlockwise, swept round the y axis as a regular polygon.
pub fn revolved(profile: &[[f64; 2]], sides: u32) -> TriangleMesh {
    let count = profile.len() as u32;
    let mut mesh = TriangleMesh::default();
    for side in 0..sides {
        let turn = DQuat::from_rotation_y(TAU * f64::from(side) / f64::from(sides));
        for (step, &[radius, y]) in (0..).zip(profile) {
            mesh.vertices.push(turn * DVec3::new(radius, y, 0.0));
            let at =
                |around: u32, along: u32| (side + around) % sides * count + (step + along) % count;
            mesh.triangles.extend([[at(0, 0), at(1, 0), at(1, 1)], [at(0, 0), at(1, 1), at(0, 1)]]);
        }
    }
    mesh
}

/// The area of a regular polygon of unit radius.
pub fn polygon_area(sides: u32) -> f64 {
    0.5 * f64::from(sides) * (TAU / f64::from(sides)).sin()
}

pub fn joined(parts: impl IntoIterator<Item = TriangleMesh>) -> TriangleMesh {
    let mut mesh = TriangleMesh::default();
    for part in parts {
        let first = mesh.vertices.len() as u32;
        mesh.triangles.extend(part.triangles.iter().map(|corners| corners.map(|at| at + first)));
        mesh.vertices.extend(part.vertices);
    }
    mesh
}

pub fn mapped(mesh: &TriangleMesh, map: impl FnMut(DVec3) -> DVec3) -> TriangleMesh {
    let vertices = mesh.vertices.iter().copied().map(map).collect();
    TriangleMesh { vertices, triangles: mesh.triangles.clone() }
}

pub fn inside_out(mut mesh: TriangleMesh) -> TriangleMesh {
    mesh.triangles.iter_mut().for_each(|corners| corners.swap(0, 1));
    mesh
}

/// Every triangle on vertices of its own.
pub fn soup(mesh: &TriangleMesh) -> TriangleMesh {
    joined((0..mesh.triangles.len() as u32).map(|triangle| TriangleMesh {
        vertices: mesh.corners(triangle).to_vec(),
        triangles: vec![[0, 1, 2]],
    }))
}

/// The volume as wound, with no repair.
pub fn signed_volume(mesh: &TriangleMesh) -> f64 {
    let cone = |[a, b, c]: [DVec3; 3]| tet_volume([mesh.vertices[0], a, b, c]);
    (0..mesh.triangles.len() as u32).map(|triangle| cone(mesh.corners(triangle))).sum()
}

#[track_caller]
pub fn assert_near(found: f64, expected: f64, tolerance: f64) {
    assert!((found / expected - 1.0).abs() <= tolerance, "{found} is not {expected}");
}

/// For each node, the lowest tet of its group, where groups are joined through whole faces. Checks
/// that no node is in two groups.
pub fn groups_of_nodes(mesh: &TetMesh) -> Vec<usize> {
    let faces = |tet: usize| {
        [[0, 1, 2], [0, 1, 3], [0, 2, 3], [1, 2, 3]].map(|face| {
            let mut nodes = face.map(|corner| mesh.tets[tet][corner]);
            nodes.sort_unstable();
            nodes
        })
    };
    let mut tets_on: HashMap<[u32; 3], Vec<usize>> = HashMap::new();
    for tet in 0..mesh.tets.len() {
        faces(tet).into_iter().for_each(|face| tets_on.entry(face).or_default().push(tet));
    }
    let mut groups = vec![None; mesh.nodes.len()];
    let mut seen = vec![false; mesh.tets.len()];
    for first in 0..mesh.tets.len() {
        let mut pending = vec![first];
        while let Some(tet) = pending.pop() {
            if !std::mem::replace(&mut seen[tet], true) {
                for node in mesh.tets[tet] {
                    assert_eq!(*groups[node as usize].get_or_insert(first), first, "a hinge");
                }
                pending.extend(faces(tet).iter().flat_map(|face| &tets_on[face]));
            }
        }
    }
    groups.into_iter().map(|group| group.expect("an unused node")).collect()
}

#[track_caller]
pub fn assert_embedded(solid: &Solid, surface: &EmbeddedSurface) {
    let mut positions = Vec::new();
    surface.deform(&solid.mesh.nodes, &mut positions);
    assert_eq!(positions.len(), surface.mesh.vertices.len());
    for (position, vertex) in positions.iter().zip(&surface.mesh.vertices) {
        assert!(position.distance(*vertex) < 1e-5 * solid.cell_size, "{position} is not {vertex}");
    }
    for embedded in &surface.embedding {
        assert!(embedded.weights.iter().all(|weight| (0.0..=1.0).contains(weight)), "{embedded:?}");
    }
}

/// Fills a surface, and checks the result's form and its number of components.
#[track_caller]
pub fn filled(surface: &TriangleMesh, tets: usize, components: usize) -> Solid {
    let (solid, _) = Solid::from_surface(surface, tets).unwrap();
    assert_eq!(&solid.surface.mesh, surface);
    assert!(solid.fill.iter().all(|fill| (1e-4..=1.0).contains(fill)));
    let facts = solid.mesh.facts();
    assert_eq!((facts.inverted_tets, facts.flat_tets, facts.duplicate_tets), (0, 0, 0));
    assert_eq!(facts.components, components);
    groups_of_nodes(&solid.mesh);
    assert_embedded(&solid, &solid.surface);
    assert_embedded(&solid, &solid.refined_skin(solid.cell_size));
    let skin = solid.skin.mesh.facts();
    assert_eq!(
        (skin.degenerate_triangles, skin.unused_vertices, skin.duplicate_vertices),
        (0, 0, 0)
    );
    solid
}
