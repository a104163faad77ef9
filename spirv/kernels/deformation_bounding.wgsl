// Moves and grows each medial primitive's spheres, so that they still hold its triangles.

struct Parameters { primitives: u32, size: f32, rounding: f32 }

struct Term {
    reach: vec4<f32>,
    at_spheres: array<vec4<f32>, 3>,
    bundle: u32,
    share: f32,
}

var<immediate> parameters: Parameters;
@group(0) @binding(0) var<storage> offsets: array<u32>;
@group(0) @binding(1) var<storage> terms: array<Term>;
@group(0) @binding(2) var<storage> levers: array<array<mat4x4<f32>, 2>>;
@group(0) @binding(3) var<storage> rest: array<array<vec4<f32>, 3>>;
// A column for each axis, and a row for each function.
@group(0) @binding(4) var<storage> coordinates: array<mat3x4<f32>>;
@group(0) @binding(5) var<storage, read_write> growths: array<array<vec4<f32>, 3>>;

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    if id.x >= parameters.primitives { return; }
    var mean = mat3x4<f32>();
    for (var index = offsets[id.x]; index < offsets[id.x + 1]; index++) {
        let bundle = terms[index].bundle;
        mean += levers[bundle][1] * coordinates[bundle] * terms[index].share;
    }
    var growth = 0.0;
    var largest = vec4(parameters.size);
    var shifts = array<vec3<f32>, 3>();
    for (var index = offsets[id.x]; index < offsets[id.x + 1]; index++) {
        let bundle = terms[index].bundle;
        let own = coordinates[bundle];
        let bent = own - levers[bundle][0] * mean;
        growth += dot(terms[index].reach, sqrt(bent[0] * bent[0] + bent[1] * bent[1] + bent[2] * bent[2]));
        largest = max(max(largest, abs(own[0])), max(abs(own[1]), abs(own[2])));
        for (var corner = 0u; corner < 3; corner++) { shifts[corner] += terms[index].at_spheres[corner] * bent; }
    }
    let identity = mat3x3(1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0);
    let map = mat3x3(mean[0].xyz, mean[1].xyz, mean[2].xyz) + identity;
    let strain = transpose(map) * map - identity;
    let squares = dot(strain[0], strain[0]) + dot(strain[1], strain[1]) + dot(strain[2], strain[2]);
    let stretch = sqrt(1.0 + sqrt(squares)) * (1.0 + parameters.rounding);
    growth += parameters.rounding * stretch * max(max(largest.x, largest.y), max(largest.z, largest.w));
    for (var corner = 0u; corner < 3; corner++) {
        let sphere = rest[id.x][corner];
        growths[id.x][corner] = vec4(vec4(sphere.xyz, 1.0) * mean + shifts[corner], stretch * sphere.w + growth);
    }
}
