// Copies the lower triangle of a column-major matrix whose columns may be padded.
// #generic real

struct Parameters { size: u32, height: u32 }

var<immediate> parameters: Parameters;
@group(0) @binding(0) var<storage> source: array<real>;
@group(0) @binding(1) var<storage, read_write> copy: array<real>;

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    if id.x < parameters.size && id.x >= id.y {
        copy[id.y * parameters.size + id.x] = source[id.y * parameters.height + id.x];
    }
}
