//! Self-collision detection for any deforming mesh, simulated or not.

mod pc2;
mod seams;
mod sequence;

use glam::DVec3;
use rayon::prelude::*;
use sinew_culling::{Certificates, SurfaceTree, Sweep};

use self::seams::Seams;
pub use self::sequence::{MeshFrame, MeshSequence};
use crate::cache::{Cache, Key};
use crate::error::{Error, Result};

/// Beyond this, the products in the exact predicates could overflow.
const LARGEST_COORDINATE: f64 = 1e60;

/// Finds the triangles of a deforming mesh that cross each other.
///
/// The answers are exact. Touching counts, and triangles that share a vertex or an edge count when
/// they meet anywhere else. Vertices at the same rest position are shared for as long as they stay
/// together. The mesh may be open, non-manifold, in many parts, or crossing at rest.
///
/// ```
/// use sinew::{Cache, SelfCollision};
///
/// let rest = [[0.0, 0.0, 0.0], [1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [1.0, 1.0, 0.0]];
/// let mut mesh = SelfCollision::new(&rest, &[[0, 1, 2], [1, 3, 2]])?;
/// mesh.certify(&Cache::none(), |_done, _total| ())?;
///
/// let (mut above, mut below) = (rest, rest);
/// (above[3], below[3]) = ([0.2, 0.2, 0.1], [0.2, 0.2, -0.1]);
/// assert!(mesh.crossings(&above)?.is_empty() && mesh.crossings(&below)?.is_empty());
/// assert_eq!(mesh.crossings_between(&above, &below)?, [[0, 1]]);
/// # Ok::<(), sinew::Error>(())
/// ```
#[derive(Clone)]
pub struct SelfCollision {
    rest: Vec<DVec3>,
    seams: Seams,
    /// With every seam closed.
    tree: SurfaceTree,
    /// For the last way in which seams were open: what each vertex counted as, and a plain tree.
    opened: Option<(Vec<u32>, SurfaceTree)>,
    is_certified: bool,
    warnings: Vec<String>,
}

impl SelfCollision {
    /// Builds a tree of boxes over `triangles`, whose corners index `rest`.
    pub fn new(rest: &[[f64; 3]], triangles: &[[u32; 3]]) -> Result<Self> {
        let rest = checked(rest, rest.len())?;
        let corners = triangles.as_flattened();
        if let Some(place) = corners.iter().position(|&corner| corner as usize >= rest.len()) {
            let (triangle, vertex, count) = (place / 3, corners[place], rest.len());
            let cause = format!("triangle {triangle} names vertex {vertex}, of {count} vertices");
            return Err(Error::bad_input(cause).cure("count the vertices from 0"));
        }
        let seams = Seams::new(rest, triangles);
        let tree = SurfaceTree::new(rest, &seams.triangles(&seams.identities(&[rest])));
        let rest = rest.to_vec();
        Ok(Self { rest, seams, tree, opened: None, is_certified: false, warnings: Vec::new() })
    }

    /// Computes certificates, or finds them in `cache`. They make later queries several times
    /// faster wherever the mesh deforms smoothly, and never change an answer.
    ///
    /// `progress` is told, from any thread, how many are done and how many there are.
    pub fn certify(&mut self, cache: &Cache, progress: impl Fn(usize, usize) + Sync) -> Result<()> {
        let (tree, rest) = (&self.tree, &self.rest[..]);
        let (triangles, order) = (self.seams.given().as_flattened(), tree.order());
        let inputs = [
            bytemuck::cast_slice(rest),
            bytemuck::cast_slice(triangles),
            bytemuck::cast_slice(order),
        ];
        let certificates = cache.fetch(
            &Key::new("certificates", Certificates::VERSION, &inputs),
            &mut self.warnings,
            |bytes| Certificates::from_bytes(tree, rest, bytes),
            || Ok(Certificates::new(tree, rest, progress)),
            Certificates::to_bytes,
        )?;
        self.tree.cull_with(certificates);
        self.is_certified = true;
        Ok(())
    }

    /// The pairs of triangles that cross at `positions`: the lower number first, in ascending order.
    pub fn crossings(&mut self, positions: &[[f64; 3]]) -> Result<Vec<[u32; 2]>> {
        let pose = checked(positions, self.rest.len())?;
        Ok(self.tree_for(&[pose]).crossings(Sweep::At(pose)))
    }

    /// The pairs that cross at any time while each vertex moves steadily in a straight line from
    /// `start` to `end`, both included.
    pub fn crossings_between(
        &mut self,
        start: &[[f64; 3]],
        end: &[[f64; 3]],
    ) -> Result<Vec<[u32; 2]>> {
        let (start, end) = (checked(start, self.rest.len())?, checked(end, self.rest.len())?);
        Ok(self.tree_for(&[start, end]).crossings(Sweep::Between(start, end)))
    }

    /// What has gone wrong so far without stopping the work, such as a damaged cache file.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    fn tree_for(&mut self, poses: &[&[DVec3]]) -> &mut SurfaceTree {
        let Some([first, second]) = self.seams.opening(poses) else { return &mut self.tree };
        if self.opened.is_none() {
            let cost = if self.is_certified { ", and no certificate is used" } else { "" };
            self.warnings.push(format!(
                "vertices {first} and {second} are one point at rest, but move apart; in such \
                 frames they are not shared{cost}"
            ));
        }
        let identities = self.seams.identities(poses);
        let known = self.opened.take().filter(|(known, _)| *known == identities);
        let opened = known.unwrap_or_else(|| {
            let tree = SurfaceTree::new(&self.rest, &self.seams.triangles(&identities));
            (identities, tree)
        });
        &mut self.opened.insert(opened).1
    }
}

fn checked(positions: &[[f64; 3]], count: usize) -> Result<&[DVec3]> {
    if positions.len() != count {
        let cause = format!("there are {} vertices, but {count} at rest", positions.len());
        return Err(
            Error::bad_input(cause).cure("give a position for each vertex of the rest mesh")
        );
    }
    let is_usable = |points: &[[f64; 3]]| {
        points.as_flattened().iter().fold(true, |all, it| all & (it.abs() <= LARGEST_COORDINATE))
    };
    if positions.par_chunks(1 << 14).all(is_usable) {
        return Ok(bytemuck::cast_slice(positions));
    }
    let vertex = positions.iter().take_while(|&&point| is_usable(&[point])).count();
    Err(Error::bad_input(format!("vertex {vertex} is at {:?}", positions[vertex]))
        .cure(format!("every coordinate must be a number within ±{LARGEST_COORDINATE:e}")))
}
