// Adds one body's part of `W Σ⁻¹ Wᵀ` to the lower triangle of `C⁻¹`.
// #include schur

var<immediate> parameters: Parameters;
// The body's `Σ⁻¹`.
@group(0) @binding(0) var<storage> block: array<f32>;
@group(0) @binding(1) var<storage> stiffnesses: array<f32>;
// For each spring, a range of `entries`.
@group(0) @binding(2) var<storage> offsets: array<u32>;
@group(0) @binding(3) var<storage> entries: array<Entry>;
@group(0) @binding(4) var<storage, read_write> matrix: array<f32>;

// Springs come sorted by their nodes, so a workgroup reads few rows of `Σ⁻¹`, and each many times.
@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    let row = id.x;
    let column = id.y;
    if row >= parameters.size || row < column { return; }
    let ends = vec2(offsets[row + 1], offsets[column + 1]);
    var sum = 0.0;
    for (var left = offsets[row]; left < ends.x; left++) {
        // A column of an earlier body wraps round, and so fails the same test as one of a later.
        let node = entries[left].index - parameters.first;
        if node >= parameters.count { continue; }
        var inner = 0.0;
        for (var right = offsets[column]; right < ends.y; right++) {
            let other = entries[right].index - parameters.first;
            if other < parameters.count { inner += entries[right].weight * block_entry(node, other); }
        }
        sum += entries[left].weight * inner;
    }
    let at = column * parameters.size + row;
    if parameters.is_first == 0 {
        sum += matrix[at];
    } else if row == column {
        sum += 1 / stiffnesses[row];
    }
    matrix[at] = sum;
}
