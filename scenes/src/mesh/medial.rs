//! Medial meshes as text: Q-MAT's `.ma`, and the `.mat` of Medial IPC.
//!
//! Both start with the counts of spheres, edges and triangles. A sphere is `v x y z radius`. An edge
//! is `e i j` and a triangle `f i j k`, counted from 0. The second dialect writes `c` and `s` for
//! those, and ends each sphere with the number of a node.

use std::fmt::Write;
use std::path::Path;

use sinew_medial::{MedialMesh, Sphere};

use super::number::{DOUBLE, Number};
use super::records::{CUT_SHORT, Records};
use crate::error::Result;
use crate::text;

pub(crate) fn read(path: &Path) -> Result<MedialMesh> {
    let text = text::decode(&text::read_bytes(path)?);
    let mut records = Records::new(path, text.as_bytes());
    records.begin();
    let claimed = [records.count("spheres")?, records.count("edges")?, records.count("triangles")?];
    records.end()?;
    let (mut spheres, mut simplices, mut found) = (Vec::new(), Vec::new(), [0; 3]);
    while records.next_line() {
        let corners = match records.word().unwrap_or(b"\\") {
            b"v" => 1,
            b"e" | b"c" => 2,
            b"f" | b"s" => 3,
            word => return Err(records.unexpected(word, "`v`, `e` or `f`")),
        };
        found[corners - 1] += 1;
        if corners == 1 {
            spheres.push(sphere(&mut records)?);
        } else {
            let mut simplex = [0; 3];
            for corner in 0..corners {
                simplex[corner..].fill(records.vertex(Number::Unsigned(4), 0, claimed[0])?);
            }
            simplices.push(simplex);
        }
        records.end()?;
    }
    if found != claimed || spheres.is_empty() {
        let cause = format!(
            "the file has {found:?} spheres, edges and triangles, and its first line says {claimed:?}"
        );
        return Err(records.error(cause).cure(if found == claimed {
            "give it a sphere"
        } else {
            CUT_SHORT
        }));
    }
    Ok(MedialMesh::new(spheres, simplices))
}

fn sphere(records: &mut Records) -> Result<Sphere> {
    let (centre, radius) = (records.point(DOUBLE)?, records.coordinate(DOUBLE)?);
    if radius < 0.0 {
        return Err(records.error(format!("a sphere has the radius {radius}")));
    }
    if let Some(node) = records.word() {
        records.parse::<i64>(node, "a node's number")?;
    }
    Ok(Sphere { centre, radius })
}

/// In the `.ma` dialect, with every digit.
pub(crate) fn to_text(MedialMesh { spheres, edges, triangles }: &MedialMesh) -> String {
    let mut text = format!("{} {} {}\n", spheres.len(), edges.len(), triangles.len());
    let mut line =
        |line: std::fmt::Arguments| writeln!(text, "{line}").expect("a string takes anything");
    for Sphere { centre, radius } in spheres {
        line(format_args!("v {} {} {} {radius}", centre.x, centre.y, centre.z));
    }
    edges.iter().for_each(|[a, b]| line(format_args!("e {a} {b}")));
    triangles.iter().for_each(|[a, b, c]| line(format_args!("f {a} {b} {c}")));
    text
}
