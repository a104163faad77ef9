// Each block of the stiffness in a subspace, from its clusters' tangents and integrals.
//
// stages/elastic/src/coarse/mod.rs has the sum and the layouts.

struct Parameters { blocks: u32 }

var<immediate> parameters: Parameters;
@group(0) @binding(0) var<storage> offsets: array<u32>;
@group(0) @binding(1) var<storage> clusters: array<u32>;
@group(0) @binding(2) var<storage> moments: array<array<array<f64, 12>, 12>>;
@group(0) @binding(3) var<storage> tangents: array<array<array<f64, 9>, 9>>;
@group(0) @binding(4) var<storage, read_write> entries: array<f64>;

@compute @workgroup_size(128)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    let block = id.x / 144;
    if block >= parameters.blocks { return; }
    let place = vec2(id.x / 12, id.x) % 12;
    let axes = place % 3;
    let functions = place - axes;
    var sum = f64(0);
    for (var term = offsets[block]; term < offsets[block + 1]; term++) {
        for (var index = 0u; index < 9; index++) {
            let by = vec2(index / 3, index % 3);
            sum += tangents[clusters[term]][3 * by.x + axes.x][3 * by.y + axes.y]
                * moments[term][functions.x + by.x][functions.y + by.y];
        }
    }
    entries[id.x] = sum;
}
