// Moves each node by the functions of its bundles, times their coefficients.

struct Parameters { nodes: u32 }

var<immediate> parameters: Parameters;
@group(0) @binding(0) var<storage> offsets: array<u32>;
@group(0) @binding(1) var<storage> bundles: array<u32>;
@group(0) @binding(2) var<storage> values: array<vec4<f32>>;
@group(0) @binding(3) var<storage> coefficients: array<f64>;
@group(0) @binding(4) var<storage, read_write> moves: array<f32>;

// An invocation for each coordinate, so that neighbours write neighbouring words.
@compute @workgroup_size(128)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    let node = id.x / 3;
    if node >= parameters.nodes { return; }
    var sum = 0.0lf;
    for (var entry = offsets[node]; entry < offsets[node + 1]; entry++) {
        let at = 12 * bundles[entry] + id.x % 3;
        let functions = vec4<f64>(values[entry]);
        sum += functions.x * coefficients[at] + functions.y * coefficients[at + 3]
            + functions.z * coefficients[at + 6] + functions.w * coefficients[at + 9];
    }
    moves[id.x] = f32(sum);
}
