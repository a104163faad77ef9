// Writes one body's columns of the lower triangle of `Σ + Wᵀ C W`.
// #include schur

var<immediate> parameters: Parameters;
// The body's `Σ`.
@group(0) @binding(0) var<storage> block: array<f32>;
@group(0) @binding(1) var<storage> stiffnesses: array<f32>;
// `W` by springs, and by nodes.
@group(0) @binding(2) var<storage> offsets: array<u32>;
@group(0) @binding(3) var<storage> entries: array<Entry>;
@group(0) @binding(4) var<storage> node_offsets: array<u32>;
@group(0) @binding(5) var<storage> node_entries: array<Entry>;
@group(0) @binding(6) var<storage, read_write> matrix: array<f64>;

// A workgroup has one column, so all its invocations read the same few springs.
@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    let row = parameters.first + id.x;
    let column = parameters.first + id.y;
    if row >= parameters.size || row < column { return; }
    var sum = 0.0lf;
    if id.x < parameters.count { sum = f64(block_entry(id.x, id.y)); }
    // One unit in the last place of `f32` keeps the rounded `Σ` definite.
    if row == column { sum *= 1.0lf + 1.0lf / 8388608.0lf; }
    let last = node_offsets[column + 1];
    for (var touch = node_offsets[column]; touch < last; touch++) {
        let spring = node_entries[touch].index;
        let scale = f64(stiffnesses[spring]) * f64(node_entries[touch].weight);
        let end = offsets[spring + 1];
        for (var entry = offsets[spring]; entry < end; entry++) {
            if entries[entry].index == row { sum += scale * f64(entries[entry].weight); }
        }
    }
    matrix[column * parameters.size + row] = sum;
}
