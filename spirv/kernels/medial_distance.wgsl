// A lower bound on the signed distance of each pair of medial primitives.
// #include balls

alias real = f32;

struct Parameters { pairs: u32, error: f32 }

// What rounding the centres to single precision may cost, over their size.
const ROUNDING = 1e-6;

var<immediate> parameters: Parameters;
@group(0) @binding(0) var<storage> primitives: array<array<vec4<f32>, 3>>;
@group(0) @binding(1) var<storage> pairs: array<vec2<u32>>;
@group(0) @binding(2) var<storage, read_write> bounds: array<f32>;

fn largest(vector: vec3<f32>) -> f32 { return max(max(abs(vector.x), abs(vector.y)), abs(vector.z)); }

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    if id.x >= parameters.pairs { return; }
    var slabs = array(primitives[pairs[id.x].x], primitives[pairs[id.x].y]);
    let origin = vec4(slabs[0][0].xyz, 0.0);
    var scale = TINY;
    for (var ball = 0u; ball < 6; ball++) {
        let own = slabs[ball / 3][ball % 3] - origin;
        scale = max(scale, largest(own.xyz) + own.w);
    }
    for (var ball = 0u; ball < 6; ball++) { slabs[ball / 3][ball % 3] = (slabs[ball / 3][ball % 3] - origin) / scale; }

    var lowest = 1e30;
    for (var own = 0u; own < 2; own++) {
        var other = slabs[1 - own];
        let first = other[1] - other[0];
        let second = other[2] - other[0];
        for (var side = 0u; side < 3; side++) {
            let start = slabs[own][side] * OPPOSED;
            let along = slabs[own][(side + 1) % 3] * OPPOSED - start;
            let corner = start + other[0];
            lowest = min(lowest, gap(on_face(corner, first, second, on_plane(corner, first, second))));

            // The side's axis may pierce the other's face.
            let duals = mat3x3(cross(first.xyz, second.xyz), cross(second.xyz, along.xyz), cross(along.xyz, first.xyz));
            let volume = dot(along.xyz, duals[0]);
            let pierced = (corner.xyz * duals) * (-volume / max(volume * volume, TINY));
            lowest = min(lowest, gap(on_face(corner + saturate(pierced.x) * along, first, second, pierced.yz)));

            for (var across = 0u; across < 3; across++) {
                let base = start + other[across];
                let its = other[(across + 1) % 3] - other[across];
                lowest = min(lowest, gap(on_segment(base, its)));
                if own == 0 {
                    lowest = min(lowest, gap(on_segment(base + saturate(on_plane(base, along, its).x) * along, its)));
                }
            }
        }
    }
    bounds[id.x] = scale * (lowest - parameters.error) - ROUNDING * largest(origin.xyz);
}
