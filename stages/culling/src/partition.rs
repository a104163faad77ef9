//! Halves a mesh again and again, into patches that are compact and connected.
//!
//! A certificate is worthless on a node that falls into pieces. The paper grows two regions from
//! each of 60,000 random pairs of seeds. One cut by a plane, after which the fragments change
//! sides, gives connected halves too, and boxes that overlap less.

use std::cmp::Reverse;

use glam::{DVec3, Vec3};
use rayon::prelude::*;
use sinew_geometry::{Aabb, DisjointSets};

/// The most triangles in a patch. A larger one's certificate fails sooner, and a smaller one
/// repeats more of its neighbours' vertices.
pub(crate) const PATCH_TRIANGLES: usize = 48;
/// Cuts aim at patches of this size, which leaves room for the fragments.
const AIM: usize = 42;
/// Connectivity is given up if it leaves one half with less than one part in so many.
const LEAST_SHARE: usize = 16;
/// A smaller piece is not worth a task.
const TASK_TRIANGLES: usize = 4096;
const NO_NEIGHBOUR: u32 = u32::MAX;

pub(crate) struct Patch {
    pub triangles: Vec<u32>,
    /// How many halvings came before the one that parted it from the patch before it.
    pub depth: u32,
}

#[derive(Clone, Copy)]
struct Member {
    triangle: u32,
    centre: Vec3,
    /// Across each edge, as places in the same piece.
    neighbours: [u32; 3],
}

/// The patches, in the order of the halvings' leaves.
pub(crate) fn partition(vertices: &[DVec3], triangles: &[[u32; 3]]) -> Vec<Patch> {
    let bounds = Aabb::from_points(vertices.iter().copied().filter(|point| point.is_finite()));
    let member = |(triangle, (corners, neighbours)): (u32, (&[u32; 3], [u32; 3]))| {
        let centre = corners.iter().map(|&corner| vertices[corner as usize]).sum::<DVec3>() / 3.0;
        let centre = ((centre - bounds.centre()) / bounds.size().max_element()).as_vec3();
        Member {
            triangle,
            centre: if centre.is_finite() { centre } else { Vec3::ZERO },
            neighbours,
        }
    };
    let members = (0..).zip(triangles.iter().zip(neighbours(triangles))).map(member);
    divide(members.collect(), false, 0)
}

/// The triangles round an edge form a ring, so any number of them are connected.
fn neighbours(triangles: &[[u32; 3]]) -> Vec<[u32; 3]> {
    let side = |side: usize| {
        let (from, to) = (triangles[side / 3][side % 3], triangles[side / 3][(side + 1) % 3]);
        (u64::from(from.min(to)) << 32 | u64::from(from.max(to)), side)
    };
    let mut sides: Vec<_> = (0..3 * triangles.len()).into_par_iter().map(side).collect();
    sides.par_sort_unstable();
    let mut neighbours = vec![[NO_NEIGHBOUR; 3]; triangles.len()];
    for ring in sides.chunk_by(|a, b| a.0 == b.0) {
        for (&(_, side), &(_, next)) in ring.iter().zip(ring.iter().cycle().skip(1)) {
            neighbours[side / 3][side % 3] = (next / 3) as u32;
        }
    }
    neighbours
}

fn divide(mut piece: Vec<Member>, is_connected: bool, depth: u32) -> Vec<Patch> {
    let axis = longest_axis(&piece);
    if piece.len() <= PATCH_TRIANGLES {
        // Triangles whose boxes are tested together should lie together.
        piece.sort_by(|a, b| a.centre[axis].total_cmp(&b.centre[axis]));
        return vec![Patch { triangles: piece.iter().map(|it| it.triangle).collect(), depth }];
    }
    let between_parts = if is_connected { None } else { cut_between_parts(&piece, axis) };
    let (sides, are_connected) = between_parts.map(|sides| (sides, false)).unwrap_or_else(|| {
        let sides = cut_by_plane(&piece, axis);
        mended(&piece, &sides).map_or((sides, false), |sides| (sides, true))
    });
    let is_large = piece.len() > TASK_TRIANGLES;
    let [first, second] = halves(piece, &sides);
    let half = |half| move || divide(half, are_connected, depth + 1);
    let (mut patches, mut later) = if is_large {
        rayon::join(half(first), half(second))
    } else {
        (half(first)(), half(second)())
    };
    later[0].depth = depth;
    patches.append(&mut later);
    patches
}

fn longest_axis(piece: &[Member]) -> usize {
    let centres = || piece.iter().map(|member| member.centre.as_dvec3());
    let mean = centres().sum::<DVec3>() / piece.len() as f64;
    centres().map(|centre| (centre - mean) * (centre - mean)).sum::<DVec3>().max_position()
}

/// Each member's part, when only members of the same side are joined; and the parts' sizes.
fn parts(piece: &[Member], side: impl Fn(usize) -> bool) -> (Vec<u32>, Vec<usize>) {
    let mut sets = DisjointSets::new(piece.len());
    for (place, member) in piece.iter().enumerate() {
        for other in member.neighbours {
            if other != NO_NEIGHBOUR && side(other as usize) == side(place) {
                sets.join(place as u32, other);
            }
        }
    }
    let (labels, count) = sets.into_labels();
    let mut sizes = vec![0; count];
    labels.iter().for_each(|&part| sizes[part as usize] += 1);
    (labels, sizes)
}

/// Which members go second, if the piece has several parts.
fn cut_between_parts(piece: &[Member], axis: usize) -> Option<Vec<bool>> {
    let (labels, sizes) = parts(piece, |_| true);
    let mut centres = vec![0.0; sizes.len()];
    for (member, &part) in piece.iter().zip(&labels) {
        centres[part as usize] += f64::from(member.centre[axis]) / sizes[part as usize] as f64;
    }
    let mut order: Vec<usize> = (0..sizes.len()).collect();
    order.sort_by(|&a, &b| centres[a].total_cmp(&centres[b]));
    let (mut is_second, mut before) = (vec![false; sizes.len()], 0);
    for part in order {
        is_second[part] = before > 0 && 2 * before + sizes[part] >= piece.len();
        before += sizes[part];
    }
    (sizes.len() > 1).then(|| labels.iter().map(|&part| is_second[part as usize]).collect())
}

fn cut_by_plane(piece: &[Member], axis: usize) -> Vec<bool> {
    let patches = piece.len().div_ceil(AIM);
    let first_half = piece.len() * (patches / 2) / patches;
    let mut order: Vec<(f32, u32)> = piece.iter().map(|it| it.centre[axis]).zip(0..).collect();
    order.select_nth_unstable_by(first_half, |a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
    let mut sides = vec![false; piece.len()];
    order[first_half..].iter().for_each(|&(_, place)| sides[place as usize] = true);
    sides
}

/// Makes both sides of a connected piece connected: each in turn keeps only its largest part.
fn mended(piece: &[Member], sides: &[bool]) -> Option<Vec<bool>> {
    let mut sides = sides.to_vec();
    // A tooth is the softest part of a patch, and so sets its certificate. It fills a gap instead.
    for (place, member) in piece.iter().enumerate() {
        let is_across = |&&other: &&u32| sides.get(other as usize) == Some(&!sides[place]);
        sides[place] ^= member.neighbours.iter().filter(is_across).count() >= 2;
    }
    for side in [false, true] {
        let (labels, sizes) = parts(piece, |place| sides[place]);
        if sizes.len() <= 2 {
            break;
        }
        let own = labels.iter().zip(&sides).filter(|&(_, &own)| own == side).map(|(&part, _)| part);
        let largest = own.min_by_key(|&part| Reverse(sizes[part as usize]))?;
        sides = labels.iter().map(|&part| (part == largest) == side).collect();
    }
    let second = sides.iter().filter(|&&side| side).count();
    (second.min(piece.len() - second) * LEAST_SHARE >= piece.len()).then_some(sides)
}

fn halves(piece: Vec<Member>, sides: &[bool]) -> [Vec<Member>; 2] {
    let mut counts = [0, 0];
    let mut place = |&side: &bool| {
        counts[usize::from(side)] += 1;
        counts[usize::from(side)] - 1
    };
    let places: Vec<u32> = sides.iter().map(&mut place).collect();
    let mut halves = counts.map(|count| Vec::with_capacity(count as usize));
    for (member, &side) in piece.into_iter().zip(sides) {
        let neighbours = member.neighbours.map(|other| match sides.get(other as usize) {
            Some(&theirs) if theirs == side => places[other as usize],
            _ => NO_NEIGHBOUR,
        });
        halves[usize::from(side)].push(Member { neighbours, ..member });
    }
    halves
}
