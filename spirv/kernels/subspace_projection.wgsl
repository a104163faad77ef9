// Sums the forces on a bundle's nodes against each of its four functions.

const THREADS = 64u;

@group(0) @binding(0) var<storage> offsets: array<u32>;
@group(0) @binding(1) var<storage> nodes: array<u32>;
@group(0) @binding(2) var<storage> values: array<vec4<f32>>;
@group(0) @binding(3) var<storage> forces: array<f32>;
@group(0) @binding(4) var<storage, read_write> reduced: array<f64>;

// By axis and thread, the four functions side by side.
var<workgroup> sums: array<array<vec4<f64>, THREADS>, 3>;

// A workgroup for each bundle, whose threads read its entries side by side.
@compute @workgroup_size(THREADS)
fn main(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) thread: u32) {
    var own = array<vec4<f64>, 3>();
    for (var entry = offsets[group.x] + thread; entry < offsets[group.x + 1]; entry += THREADS) {
        let functions = vec4<f64>(values[entry]);
        for (var axis = 0u; axis < 3; axis++) {
            own[axis] += functions * f64(forces[3 * nodes[entry] + axis]);
        }
    }
    for (var axis = 0u; axis < 3; axis++) { sums[axis][thread] = own[axis]; }
    for (var half = THREADS / 2; half > 0; half /= 2) {
        workgroupBarrier();
        if thread < half {
            for (var axis = 0u; axis < 3; axis++) { sums[axis][thread] += sums[axis][thread + half]; }
        }
    }
    workgroupBarrier();
    if thread < 12 { reduced[12 * group.x + thread] = sums[thread % 3][0][thread / 3]; }
}
