// A lower bound on the signed distance of each pair of medial primitives.
//
// A ball is a centre and a radius. stages/medial/src/distance.rs derives the candidates.

struct Parameters { pairs: u32, error: f32 }

const TINY = 1e-30;
const SINGULAR = 1e-14;
const OPPOSED = vec4(-1.0, -1.0, -1.0, 1.0);
// What rounding the centres to single precision may cost, over their size.
const ROUNDING = 1e-6;

var<immediate> parameters: Parameters;
@group(0) @binding(0) var<storage> primitives: array<array<vec4<f32>, 3>>;
@group(0) @binding(1) var<storage> pairs: array<vec2<u32>>;
@group(0) @binding(2) var<storage, read_write> bounds: array<f32>;

fn gap(ball: vec4<f32>) -> f32 { return length(ball.xyz) - ball.w; }

fn largest(vector: vec3<f32>) -> f32 { return max(max(abs(vector.x), abs(vector.y)), abs(vector.z)); }

fn least_on_segment(origin: vec4<f32>, along: vec4<f32>) -> f32 {
    let squared = max(dot(along.xyz, along.xyz), TINY);
    let foot = -dot(origin.xyz, along.xyz) / squared;
    let aside = origin.xyz + foot * along.xyz;
    let slope = along.w / squared;
    let room = 1.0 - slope * along.w;
    let reach = sqrt(dot(aside, aside) + max(-room, 0.0) * squared);
    return gap(origin + saturate(foot + slope * (reach / sqrt(max(room, SINGULAR)))) * along);
}

fn on_plane(origin: vec4<f32>, first: vec4<f32>, second: vec4<f32>) -> vec2<f32> {
    let normal = cross(first.xyz, second.xyz);
    let least = TINY + SINGULAR * dot(first.xyz, first.xyz) * dot(second.xyz, second.xyz);
    let inverse = 1.0 / max(dot(normal, normal), least);
    let duals = mat2x3(cross(second.xyz, normal), cross(normal, first.xyz)) * inverse;
    let rise = duals * vec2(first.w, second.w);
    let height = dot(origin.xyz, normal);
    return (rise * sqrt(height * height * inverse / max(1.0 - dot(rise, rise), 1e-6)) - origin.xyz) * duals;
}

fn least_on_face(origin: vec4<f32>, first: vec4<f32>, second: vec4<f32>, at: vec2<f32>) -> f32 {
    let u = saturate(at.x);
    return gap(origin + u * first + clamp(at.y, 0.0, 1.0 - u) * second);
}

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
            lowest = min(lowest, least_on_face(corner, first, second, on_plane(corner, first, second)));

            // The side's axis may pierce the other's face.
            let duals = mat3x3(cross(first.xyz, second.xyz), cross(second.xyz, along.xyz), cross(along.xyz, first.xyz));
            let volume = dot(along.xyz, duals[0]);
            let pierced = (corner.xyz * duals) * (-volume / max(volume * volume, TINY));
            lowest = min(lowest, least_on_face(corner + saturate(pierced.x) * along, first, second, pierced.yz));

            for (var across = 0u; across < 3; across++) {
                let base = start + other[across];
                let its = other[(across + 1) % 3] - other[across];
                lowest = min(lowest, least_on_segment(base, its));
                if own == 0 {
                    lowest = min(lowest, least_on_segment(base + saturate(on_plane(base, along, its).x) * along, its));
                }
            }
        }
    }
    bounds[id.x] = scale * (lowest - parameters.error) - ROUNDING * largest(origin.xyz);
}
