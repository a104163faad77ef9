//! Certified self-collision culling, against the plain tree and the IPC Toolkit, on two threads.
//!
//! A time is the mean over a sequence of poses, in the fastest of several passes through it. The
//! two sides take turns pose by pose, and must find the same pairs.

mod meshes;

use std::fs;
use std::path::Path;
use std::time::Instant;

use glam::DVec3;
use sinew::{Cache, SelfCollision};
use sinew_geometry::TriangleMesh;

pub use self::meshes::crumpled_cloth;
use self::meshes::{Bend, STEPS, read, subdivided};
use crate::Result;
use crate::measure::{
    Mark, Reading, hash, peer, pool, print_figure, print_mark, print_time, resident_bytes,
};

const PASSES: usize = 2;
const SCRIPT: &str = "self_collision.py";

const ARMADILLO: Bend = Bend { along: DVec3::Y, towards: DVec3::NEG_Z, span: [0.4, 0.7] };
const HAND: Bend = Bend { along: DVec3::Y, towards: DVec3::NEG_X, span: [0.4, 0.7] };
const BALL: Bend = Bend { along: DVec3::Y, towards: DVec3::X, span: [0.15, 0.85] };

/// The plain tree and the certified one, with poses. Queries start from the second.
pub struct Race {
    sides: [SelfCollision; 2],
    poses: Vec<Vec<DVec3>>,
    /// Of the tree and the certificates.
    pub setup_seconds: f64,
}

/// The tentacled ball, subdivided so many times, with its poses.
pub fn bending_ball(subdivisions: usize) -> (TriangleMesh, Vec<Vec<DVec3>>) {
    let ball = subdivided(meshes::tentacled_ball(), subdivisions);
    let poses = BALL.poses(&ball);
    (ball, poses)
}

pub fn points(pose: &[DVec3]) -> &[[f64; 3]] {
    bytemuck::cast_slice(pose)
}

impl Race {
    pub fn new(name: &str, mesh: &TriangleMesh, poses: Vec<Vec<DVec3>>) -> Result<Self> {
        println!("{name}: {} triangles", mesh.triangles.len());
        let started = Instant::now();
        let plain = SelfCollision::new(points(&mesh.vertices), &mesh.triangles)?;
        let mut certified = plain.clone();
        certified.certify(&Cache::none(), |_, _| ())?;
        Ok(Self {
            sides: [plain, certified],
            poses,
            setup_seconds: started.elapsed().as_secs_f64(),
        })
    }

    /// Prints each side's seconds for a query, beside a `paper`'s. Returns them, and how many pairs the
    /// last pose has.
    pub fn run(
        &mut self,
        is_continuous: bool,
        paper: Option<[f64; 2]>,
    ) -> Result<([f64; 2], usize)> {
        let (mut best, mut last) = ([f64::INFINITY; 2], Vec::new());
        for _ in 0..PASSES {
            let mut totals = [0.0; 2];
            for step in self.poses.windows(2) {
                let (start, end, mut found) = (points(&step[0]), points(&step[1]), Vec::new());
                for (side, total) in self.sides.iter_mut().zip(&mut totals) {
                    let started = Instant::now();
                    found.push(match is_continuous {
                        true => side.crossings_between(start, end)?,
                        false => side.crossings(end)?,
                    });
                    *total += started.elapsed().as_secs_f64() / STEPS as f64;
                }
                if found[0] != found[1] {
                    return Err("the certificates have changed an answer".into());
                }
                last = found.swap_remove(0);
            }
            best = [0, 1].map(|side| best[side].min(totals[side]));
        }
        let kind = if is_continuous { "continuous" } else { "discrete" };
        let names = [
            format!("{kind}, plain ({} pairs at the end)", last.len()),
            format!("{kind}, certified"),
        ];
        for (side, what) in names.iter().enumerate() {
            Reading::time(what, best[side])
                .state(&hash(&last))
                .paper(paper.map(|it| it[side]))
                .print();
        }
        Ok((best, last.len()))
    }
}

pub fn bending(data: &Path) -> Result<()> {
    let armadillo = read(&data.join("surface/restricted/armadillo.obj"))?;
    let (hand, ball) = (read(&data.join("surface/hand_closed.obj"))?, meshes::tentacled_ball());
    let cases = [
        ("tentacled ball", &ball, 2, BALL),
        ("armadillo", &armadillo, 1, ARMADILLO),
        ("hand", &hand, 2, HAND),
        ("tentacled ball", &ball, 3, BALL),
        ("armadillo", &armadillo, 2, ARMADILLO),
        ("hand", &hand, 3, HAND),
    ];
    pool(2)?.install(|| {
        for (name, mesh, times, bend) in cases {
            let mesh = subdivided(mesh.clone(), times);
            let mut race = Race::new(&format!("bending, {name}"), &mesh, bend.poses(&mesh))?;
            for is_continuous in [false, true] {
                let ([plain, certified], pairs) = race.run(is_continuous, None)?;
                if pairs == 0 {
                    return Err(format!("the {name} does not end in contact").into());
                }
                print_mark("plain over certified", plain / certified, Mark::AtLeast(4.0));
            }
        }
        Ok(())
    })
}

pub fn bumpy_sphere(python: &Path) -> Result<()> {
    let folder = tempfile::tempdir()?;
    let file = folder.path().join("sphere.obj");
    peer(python, SCRIPT, &["sphere".as_ref(), file.as_ref()])?;
    let (mut sphere, pool) = (read(&file)?, pool(2)?);
    let poses = meshes::bumpy(&sphere);
    sphere.vertices.clone_from(&poses[0]);
    let mut race = pool.install(|| Race::new("bumpy sphere", &sphere, poses))?;
    let before = toolkit(python, &sphere, &race.poses[1..])?;
    let ([plain, certified], _) = pool.install(|| race.run(false, None))?;
    let theirs = toolkit(python, &sphere, &race.poses[1..])?.min(before);
    print_time("IPC Toolkit", theirs);
    print_mark("IPC Toolkit over plain", theirs / plain, Mark::AtLeast(4.0));
    print_mark("IPC Toolkit over certified", theirs / certified, Mark::AtLeast(20.0));
    Ok(())
}

pub fn cloth() -> Result<()> {
    let (cloth, poses) = crumpled_cloth();
    pool(2)?.install(|| {
        let mut race = Race::new("crumpled cloth", &cloth, poses)?;
        for is_continuous in [false, true] {
            let ([plain, certified], _) = race.run(is_continuous, None)?;
            print_mark("certified over plain", certified / plain, Mark::AtMost(1.15));
        }
        Ok(())
    })
}

pub fn precomputation(python: &Path, data: &Path) -> Result<()> {
    let hand = subdivided(read(&data.join("surface/hand_closed.obj"))?, 3);
    let (poses, folder) = (HAND.poses(&hand), tempfile::tempdir()?);
    println!("precomputation, hand: {} triangles", hand.triangles.len());
    let set_up = || -> Result<_> {
        let started = Instant::now();
        let mut mesh = SelfCollision::new(points(&hand.vertices), &hand.triangles)?;
        mesh.certify(&Cache::in_folder(folder.path()), |_, _| ())?;
        Ok((mesh, started.elapsed().as_secs_f64()))
    };
    let (pool, before) = (pool(2)?, resident_bytes()?);
    let (mut mesh, ours) = pool.install(set_up)?;
    pool.install(|| mesh.crossings_between(points(&poses[STEPS - 1]), points(&poses[STEPS])))?;
    let kept = resident_bytes()? - before;
    let theirs = toolkit(python, &hand, &poses[..3])?;
    print_time("the tree and its certificates", ours);
    print_time("the same, from the cache", pool.install(set_up)?.1);
    print_time("a query of the IPC Toolkit", theirs);
    print_mark("precomputation, in such queries", ours / theirs, Mark::AtMost(300.0));
    print_mark("growth of the process after a query, MB", kept / 1e6, Mark::AtMost(400.0));
    let file = fs::read_dir(folder.path())?.next().ok_or("nothing was cached")??;
    print_figure("the cache's file, MB", file.metadata()?.len() as f64 / 1e6);
    Ok(())
}

/// The IPC Toolkit's mean seconds for a query of `poses`. It has to agree on which of them cross.
fn toolkit(python: &Path, mesh: &TriangleMesh, poses: &[Vec<DVec3>]) -> Result<f64> {
    let folder = tempfile::tempdir()?;
    fs::write(folder.path().join("triangles"), bytemuck::cast_slice(&mesh.triangles))?;
    fs::write(folder.path().join("poses"), bytemuck::cast_slice(&poses.concat()))?;
    let record = peer(python, SCRIPT, &["query".as_ref(), folder.path().as_ref()])?;
    let (mut ours, mut total) = (SelfCollision::new(points(&poses[0]), &mesh.triangles)?, 0.0);
    for (index, pose) in poses.iter().enumerate() {
        if record["crosses"][index] == ours.crossings(points(pose))?.is_empty() {
            return Err(format!("the IPC Toolkit disagrees on whether pose {index} crosses").into());
        }
        total += record["seconds"][index].as_f64().ok_or("the peer's script printed no time")?;
    }
    Ok(total / poses.len() as f64)
}
