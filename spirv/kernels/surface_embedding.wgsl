// Moves each vertex of a surface with the four nodes that carry it.

struct Parameters { vertices: u32 }

var<immediate> parameters: Parameters;
@group(0) @binding(0) var<storage> carriers: array<vec4<u32>>;
@group(0) @binding(1) var<storage> weights: array<array<f64, 4>>;
@group(0) @binding(2) var<storage> nodes: array<f64>;
@group(0) @binding(3) var<storage, read_write> vertices: array<f64>;

// An invocation for each coordinate, so that neighbours write neighbouring words.
@compute @workgroup_size(128)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    let vertex = id.x / 3;
    if vertex >= parameters.vertices { return; }
    let at = 3 * carriers[vertex] + id.x % 3;
    let weight = weights[vertex];
    vertices[id.x] = weight[0] * nodes[at.x] + weight[1] * nodes[at.y]
        + weight[2] * nodes[at.z] + weight[3] * nodes[at.w];
}
