//! What is particular to each format, on the sample box.

use std::path::Path;

use glam::DVec3;
use serde_json::json;
use sinew_geometry::Aabb;

use super::samples::{self, VOLUME};
use super::{assert_refused, read};
use crate::mesh::MeshFile;

/// Signed for a surface, so that it shows the winding too.
pub fn volume(mesh: MeshFile) -> f64 {
    match mesh.tets.is_empty() {
        true => mesh.triangle_mesh().signed_volume(),
        false => mesh.into_tet_mesh().facts().volume,
    }
}

#[track_caller]
fn assert_spans(mesh: &MeshFile, min: [f64; 3], max: [f64; 3]) {
    let bounds = Aabb::from_points(mesh.used_vertices());
    let error = bounds.min.distance(DVec3::from(min)) + bounds.max.distance(DVec3::from(max));
    assert!(error < 1e-12, "{bounds:?}");
}

#[test]
fn every_sample_is_the_box() {
    for (name, bytes) in samples::all() {
        let mesh = read(name, bytes).unwrap();
        assert!((volume(mesh) - VOLUME).abs() < 1e-12, "{name}");
    }
}

#[test]
fn text_is_read_however_it_was_saved() {
    for (name, text) in samples::texts() {
        let plain = read(name, &text).unwrap();
        let windows = format!("\u{FEFF}{}", text.replace('\n', " \r\n"));
        let utf16: Vec<u8> = windows.encode_utf16().flat_map(u16::to_le_bytes).collect();
        assert_eq!(read(name, &windows).unwrap(), plain, "{name}");
        assert_eq!(read(name, utf16).unwrap(), plain, "{name}");
        assert_eq!(read(&name.to_uppercase(), text.replace("0 ", "0\t")).unwrap(), plain, "{name}");
    }
}

#[test]
fn errors_name_the_place_and_the_cause() {
    let text = |bytes| String::from_utf8(bytes).unwrap();
    let (vtu, zlib) = (text(samples::vtu("ascii")), text(samples::vtu("zlib")));
    let gltf = samples::gltf().to_string();
    for (sample, from, to, place, cause) in [
        (&samples::off(), "8 6", "8000000000 6", "a.off:3:", "claims 8000000000 vertices"),
        (&samples::off(), "8 6", "8 5", "a.off:17:", "more faces"),
        (&samples::off(), "4 4 5", "4 8 5", "a.off:13:", "vertex 8, but there are 8"),
        (&samples::ply(), "vertex 8", "vertex 3000000000", "a.ply:4:", "claims 3000000000"),
        (&samples::ply(), "1 2 3", "1 nan 3", "a.ply:17:", "NaN"),
        (&samples::ply(), "1 2 3", "1 2", "a.ply:17:", "the line ends"),
        (&samples::stl(), "vertex 0 2 0", "vertex 0 2,5 0", "a.stl:5:", "decimal point"),
        (&samples::stl(), "vertex 0 2 0", "vertex 0\u{A0}2 0", "a.stl:5:", "no-break"),
        (&samples::medit(), "Vertices 8", "Vertices 7", "a.mesh:12:", "count"),
        (&samples::medit(), "1 2 3 4 5", "0 2 3 4 5", "a.mesh:19:", "numbered from 1"),
        (&samples::medit(), "MeshV", "MFEM mesh v1.0 ", "a.mesh:1:", "only Medit's"),
        (&samples::vega(), "8 3 0", "9000000000 3 0", "a.veg:13:", "lacks 8999999992"),
        (&samples::vega(), "7 8\n", "7 9\n", "a.veg:16:", "node 9"),
        (&samples::abaqus(), ", 80\n", "\n", "a.inp:17:", "lacks nodes"),
        (&samples::abaqus(), "*Assembly", "*NGEN", "a.inp:24:", "`*NGEN` cannot be read"),
        (&samples::abaqus(), "C3D8R", "C3D12", "a.inp:14:", "`C3D12` elements"),
        (&samples::abaqus(), "20, 1.,", "20, 1,5,", "a.inp:6:", "3 coordinates"),
        (&samples::vtk(), "POINTS 8", "POINTS 5000000000", "a.vtk:5:", "claims 5000000000"),
        (
            &samples::vtk(),
            "\n11\n",
            "\n42\n",
            "a.vtk:24:",
            "cell 1 (counting from 0) is of type 42",
        ),
        (&samples::vtk(), "UNSTRUCTURED_GRID", "STRUCTURED_POINTS", "a.vtk:4:", "Merge Blocks"),
        (&vtu, "1 2 3\n", "1 2 inf\n", "a.vtu:12:", "inf"),
        (&vtu, "Points='8'", "Points='9'", "a.vtu:5:", "24 values, not 27"),
        (&vtu, "</Cells>", "</Cell>", "a.vtu:27:", "not valid XML"),
        (&zlib, "Points='8'", "Points='90000000000'", "a.vtu:5:", "this machine's memory"),
        (&zlib, "Points='8'", "Points='9000000'", "a.vtu:5:", "has 96 bytes"),
        (&gltf, "\"count\":8", "\"count\":7", "a.gltf, mesh 0:", "vertex 7, but there are 7"),
        (&gltf, "\"count\":8", "\"count\":80000000000", "a.gltf, the scene:", "memory"),
        (&gltf, "\"count\":8", "\"count\":80", "a.gltf, buffer view 0:", "too short"),
        (&gltf, "\"children\":[1]", "\"children\":[0]", "a.gltf, node 0:", "twice"),
        (&gltf, "\"POSITION\":0", "\"POSITION\":5", "a.gltf, accessor 5:", "does not exist"),
    ] {
        assert!(sample.contains(from), "{from}");
        let name = place.split([':', ',']).next().unwrap();
        assert_refused(read(name, sample.replacen(from, to, 1)), place, cause);
    }
    assert_refused(read("a.vtk", ""), "a.vtk:", "empty");
    let mut stl = samples::binary_stl();
    stl[83] = 0xF0;
    assert_refused(read("a.stl", stl), "a.stl, byte 84:", "claims 4026531852 facets, but has 12");
}

#[test]
fn abaqus_instances_are_moved_and_then_turned() {
    let mesh = read("a.inp", samples::abaqus()).unwrap();
    assert_spans(&mesh, [-2.0, 10.0, 0.0], [0.0, 11.0, 3.0]);
    let second = "*Instance, part=box\n*End Instance\n*End Assembly";
    let mesh = read("a.inp", samples::abaqus().replace("*End Assembly", second)).unwrap();
    assert_spans(&mesh, [-2.0, 0.0, 0.0], [1.0, 11.0, 3.0]);
    assert_eq!(mesh.groups["ALL"], (0..12).collect::<Vec<_>>());
}

#[test]
fn groups_hold_the_tets_that_their_elements_became() {
    for (name, text, group) in [
        ("a.mesh", samples::medit(), "7"),
        ("a.veg", samples::vega(), "all"),
        ("a.inp", samples::abaqus(), "CORE"),
    ] {
        assert_eq!(read(name, text).unwrap().groups[group], [0, 1, 2, 3, 4, 5]);
    }
}

#[test]
fn included_files_are_followed_but_not_for_ever() {
    let folder = tempfile::tempdir().unwrap();
    let write = |name: &str, text: &str| std::fs::write(folder.path().join(name), text).unwrap();
    std::fs::create_dir(folder.path().join("parts")).unwrap();
    write("parts/box.inp", &samples::abaqus());
    write("a.inp", "*INCLUDE, INPUT=parts\\box.inp");
    assert_eq!(MeshFile::read(&folder.path().join("a.inp")).unwrap().tets.len(), 6);
    write("a.veg", "\n*INCLUDE a.veg");
    let path = folder.path().join("a.veg");
    assert_refused(MeshFile::read(&path), &format!("{}:2:", path.display()), "16 deep");
}

#[test]
fn gltf_nodes_place_a_mesh_unless_it_is_skinned() {
    let mut document = samples::gltf();
    assert_spans(&read("a.gltf", document.to_string()).unwrap(), [9.0, 0.0, 0.0], [10.0, 2.0, 3.0]);
    document["nodes"][1]["skin"] = json!(0);
    document["skins"] = json!([{ "joints": [0] }]);
    let mesh = read("a.gltf", document.to_string()).unwrap();
    assert_spans(&mesh, [0.0; 3], [1.0, 2.0, 3.0]);
    assert!(mesh.notes[0].contains("skeleton"));
}

#[test]
fn gltf_buffers_may_be_files_beside_it_and_accessors_sparse() {
    let (folder, (mut document, buffer)) = (tempfile::tempdir().unwrap(), samples::gltf_parts());
    std::fs::write(folder.path().join("my böx.bin"), buffer).unwrap();
    document["buffers"][0]["uri"] = json!("my%20b%C3%B6x.bin");
    // The second index is 3, so that vertex becomes the first of the buffer.
    document["accessors"][0]["sparse"] = json!({
        "count": 1,
        "indices": { "bufferView": 0, "byteOffset": 97, "componentType": 5121 },
        "values": { "bufferView": 0 },
    });
    let parse =
        |text: String| MeshFile::parse(&folder.path().join(Path::new("a.gltf")), text.as_bytes());
    let vertices = parse(document.to_string()).unwrap().vertices;
    assert!(vertices[3] == vertices[0] && vertices[2] != vertices[0]);
    document["extensionsRequired"] = json!(["KHR_draco_mesh_compression"]);
    assert_refused(parse(document.to_string()), "", "without mesh compression");
}

#[test]
fn ply_keeps_uvs_and_unrolls_strips() {
    let file = "ply\nformat ascii 1.0\nelement vertex 4\nproperty float z\nproperty float y\n\
        property float x\nproperty float s\nproperty float t\nelement tristrips 1\n\
        property list int int vertex_indices\nend_header\n\
        0 0 0 0 0\n0 0 1 1 0\n0 1 0 0 1\n0 1 1 0.5 1\n8 0 1 2 3 -1 3 1 0\n";
    let mesh = read("a.ply", file).unwrap();
    assert_eq!(mesh.triangle_mesh().triangles, [[0, 1, 2], [1, 3, 2], [3, 1, 0]]);
    assert_eq!((mesh.vertices[1], mesh.polygons.uvs[3]), (DVec3::X, [0.5, 1.0]));
    assert!(mesh.polygons.iter().flatten().all(|corner| corner.uv == Some(corner.vertex)));
}
