// Gathers each node's gradient from the corners that meet at it, in a fixed order.
// #generic real

struct Parameters { nodes: u32 }

var<immediate> parameters: Parameters;
// For each node, a range of `shares`, which index `by_corner`.
@group(0) @binding(0) var<storage> offsets: array<u32>;
@group(0) @binding(1) var<storage> shares: array<u32>;
@group(0) @binding(2) var<storage> by_corner: array<array<real, 3>>;
@group(0) @binding(3) var<storage, read_write> by_node: array<array<f32, 3>>;

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    if id.x >= parameters.nodes { return; }
    var sum = vec3<real>();
    let end = offsets[id.x + 1];
    for (var share = offsets[id.x]; share < end; share++) {
        let term = by_corner[shares[share]];
        sum += vec3(term[0], term[1], term[2]);
    }
    by_node[id.x] = array<f32, 3>(f32(sum.x), f32(sum.y), f32(sum.z));
}
