//! A rigged glTF of our own: a bar a metre high, which bends at its middle about z.

use base64::prelude::{BASE64_STANDARD, Engine};
use glam::{DMat4, DQuat, DVec3};
use serde_json::{Value, json};

const RINGS: u16 = 9;
/// Where the upper joint is, in metres.
pub const KNEE: DVec3 = DVec3::new(0.0, 0.5, 0.0);

pub struct Character {
    pub document: Value,
    bytes: Vec<u8>,
    /// In metres, and in the file's order.
    pub vertices: Vec<DVec3>,
}

impl Character {
    /// It is drawn in centimetres under a node that scales it. Its halves are two primitives that
    /// meet at a seam, its foot is open, and its weights sum to a half.
    pub fn new() -> Self {
        let scale = DMat4::from_scale(DVec3::splat(0.01)).to_cols_array();
        let document = json!({
            "asset": { "version": "2.0" },
            "scenes": [{ "nodes": [0, 3] }],
            "nodes": [
                { "matrix": scale, "children": [1] },
                { "name": "hip", "children": [2] },
                { "name": "knee", "translation": [0, 50, 0] },
                { "mesh": 0, "skin": 0, "translation": [7, 7, 7] },
            ],
            "accessors": [], "bufferViews": [], "animations": [],
        });
        let mut character = Self { document, bytes: Vec::new(), vertices: Vec::new() };
        let bindings = [-100.0 * KNEE, DVec3::ZERO].map(DMat4::from_translation);
        let bindings = character.floats("MAT4", &bindings.map(|matrix| matrix.to_cols_array()));
        character.document["skins"] =
            json!([{ "joints": [2, 1], "inverseBindMatrices": bindings }]);
        let halves = [0, RINGS / 2].map(|first| character.half(first));
        character.document["meshes"] = json!([{ "primitives": halves }]);
        character
    }

    fn half(&mut self, first: u16) -> Value {
        let (mut points, mut weights, mut indices) = (Vec::new(), Vec::new(), Vec::new());
        for ring in 0..=RINGS / 2 {
            let height = f64::from(first + ring) / f64::from(RINGS - 1);
            let upper = (4.0 * height - 1.5).clamp(0.0, 1.0);
            for (side, [x, z]) in (0..).zip([[1.0, 1.0], [1.0, -1.0], [-1.0, -1.0], [-1.0, 1.0]]) {
                points.push([8.0 * x, 100.0 * height, 8.0 * z]);
                weights.push([0.5 * upper, 0.5 * (1.0 - upper), 0.0, 0.0]);
                let [a, b] = [side, (side + 1) % 4].map(|side| 4 * ring + side);
                indices.extend([a, b, b + 4, a, b + 4, a + 4].iter().filter(|_| ring < RINGS / 2));
            }
        }
        indices.extend([16, 17, 18, 16, 18, 19].iter().filter(|_| first > 0));
        self.vertices.extend(points.iter().map(|&point| DVec3::from(point) / 100.0));
        let uvs: Vec<[f64; 2]> = points.iter().map(|point| [0.25, point[1] / 100.0]).collect();
        let joints = [0_u16, 1, 0, 0].repeat(points.len());
        json!({
            "indices": self.accessor("SCALAR", 5123, indices.len(), bytemuck::cast_slice::<u16, _>(&indices)),
            "attributes": {
                "POSITION": self.floats("VEC3", &points),
                "TEXCOORD_0": self.floats("VEC2", &uvs),
                "WEIGHTS_0": self.floats("VEC4", &weights),
                "JOINTS_0": self.accessor("VEC4", 5123, points.len(), bytemuck::cast_slice(&joints)),
            },
        })
    }

    fn push(&mut self, list: &str, item: Value) -> usize {
        let list = self.document[list].as_array_mut().unwrap();
        list.push(item);
        list.len() - 1
    }

    fn accessor(&mut self, kind: &str, component: u32, count: usize, bytes: &[u8]) -> usize {
        let view =
            json!({ "buffer": 0, "byteOffset": self.bytes.len(), "byteLength": bytes.len() });
        let view = self.push("bufferViews", view);
        self.bytes.extend(bytes);
        let accessor =
            json!({ "bufferView": view, "componentType": component, "count": count, "type": kind });
        self.push("accessors", accessor)
    }

    fn floats<const N: usize>(&mut self, kind: &str, elements: &[[f64; N]]) -> usize {
        let floats: Vec<f32> = elements.as_flattened().iter().map(|&value| value as f32).collect();
        self.accessor(kind, 5126, elements.len(), bytemuck::cast_slice(&floats))
    }

    /// Adds a clip of one second, in which the knee has the quaternions `values`, and the hip
    /// slides by a metre along z.
    pub fn with_clip(mut self, name: &str, interpolation: &str, values: &[[f64; 4]]) -> Self {
        let times = self.floats("SCALAR", &[[0.0], [1.0]]);
        let (turns, slides) =
            (self.floats("VEC4", values), self.floats("VEC3", &[[0.0; 3], [0.0, 0.0, 100.0]]));
        let clip = json!({
            "name": name,
            "samplers": [
                { "input": times, "output": turns, "interpolation": interpolation },
                { "input": times, "output": slides },
            ],
            "channels": [
                { "sampler": 0, "target": { "node": 2, "path": "rotation" } },
                { "sampler": 1, "target": { "node": 1, "path": "translation" } },
            ],
        });
        self.push("animations", clip);
        self
    }

    /// Makes the joints siblings.
    pub fn flattened(mut self) -> Self {
        self.document["nodes"][0]["children"] = json!([1, 2]);
        self.document["nodes"][1] = json!({ "name": "hip" });
        self
    }

    pub fn text(&self) -> String {
        let uri = format!("data:;base64,{}", BASE64_STANDARD.encode(&self.bytes));
        let mut document = self.document.clone();
        document["buffers"] = json!([{ "byteLength": self.bytes.len(), "uri": uri }]);
        document.to_string()
    }
}

/// The quaternion of a turn about z.
pub fn bend(degrees: f64) -> [f64; 4] {
    DQuat::from_rotation_z(degrees.to_radians()).to_array()
}
