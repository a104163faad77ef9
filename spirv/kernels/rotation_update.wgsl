// The local step: each tet's energy, and its gradient at the tet's four corners.
// #generic real
// #include material
// #include polar

const GROUP = 64u;
// Tets that share one copy of their rest shapes, a lane each.
const BLOCK = 16u;

struct Parameters { tets: u32, law: u32 }

var<immediate> parameters: Parameters;
@group(0) @binding(0) var<storage> material: Material;
@group(0) @binding(1) var<storage> corners: array<vec4<u32>>;
@group(0) @binding(2) var<storage> shape_numbers: array<u32>;
@group(0) @binding(3) var<storage> shapes: array<f32>;
@group(0) @binding(4) var<storage> volumes: array<f32>;
@group(0) @binding(5) var<storage> positions: array<array<real, 3>>;
// For each workgroup, as two terms, so that the host reads either precision alike.
@group(0) @binding(6) var<storage, read_write> energies: array<vec2<f32>>;
// Corner by corner, so that neighbouring tets write neighbouring words.
@group(0) @binding(7) var<storage, read_write> gradients: array<array<real, 3>>;

var<workgroup> terms: array<real, GROUP>;

fn position(node: u32) -> Vector {
    let values = positions[node];
    return Vector(values[0], values[1], values[2]);
}

fn shape_column(first: u32) -> Vector {
    return Vector(vec3(shapes[first], shapes[first + BLOCK], shapes[first + 2 * BLOCK]));
}

fn store(corner: u32, tet: u32, gradient: Vector) {
    gradients[corner * parameters.tets + tet] = array<real, 3>(gradient.x, gradient.y, gradient.z);
}

fn energy(tet: u32) -> real {
    let nodes = corners[tet];
    let origin = position(nodes.x);
    let edges = Matrix(
        position(nodes.y) - origin, position(nodes.z) - origin, position(nodes.w) - origin);
    let first = shape_numbers[tet / BLOCK] * 9 * BLOCK + tet % BLOCK;
    let inverse = Matrix(
        shape_column(first), shape_column(first + 3 * BLOCK), shape_column(first + 6 * BLOCK));
    let volume = real(volumes[tet]);

    let response = respond(parameters.law, material, edges * inverse);
    let by_edge = (response.stress * volume) * transpose(inverse);
    store(0, tet, -(by_edge[0] + by_edge[1] + by_edge[2]));
    store(1, tet, by_edge[0]);
    store(2, tet, by_edge[1]);
    store(3, tet, by_edge[2]);
    return volume * response.density;
}

@compute @workgroup_size(GROUP)
fn main(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    let tet = group.x * GROUP + lane;
    terms[lane] = real(0);
    if tet < parameters.tets { terms[lane] = energy(tet); }
    workgroupBarrier();
    if lane == 0 {
        var sum = real(0);
        for (var index = 0u; index < GROUP; index++) { sum += terms[index]; }
        energies[group.x] = vec2(f32(sum), f32(sum - real(f32(sum))));
    }
}
