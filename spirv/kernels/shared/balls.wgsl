// Where a simplex of spheres is nearest to the origin, as stages/medial/src/distance.rs derives it.

// A centre and a radius.
alias Ball = vec4<real>;

const TINY = 1e-30;
const SINGULAR = 1e-14;
// Reflects the centre, so that a sum of balls measures the distance between them.
const OPPOSED = Ball(-1, -1, -1, 1);

fn gap(ball: Ball) -> real { return length(ball.xyz) - ball.w; }

fn share(value: real) -> real { return clamp(value, real(0), real(1)); }

fn on_segment(origin: Ball, along: Ball) -> Ball {
    let squared = max(dot(along.xyz, along.xyz), TINY);
    let foot = -dot(origin.xyz, along.xyz) / squared;
    let aside = origin.xyz + foot * along.xyz;
    let slope = along.w / squared;
    let room = 1.0 - slope * along.w;
    let reach = sqrt(dot(aside, aside) + max(-room, 0.0) * squared);
    return origin + share(foot + slope * (reach / sqrt(max(room, SINGULAR)))) * along;
}

// The parameters, unclamped.
fn on_plane(origin: Ball, first: Ball, second: Ball) -> vec2<real> {
    let normal = cross(first.xyz, second.xyz);
    let least = TINY + SINGULAR * dot(first.xyz, first.xyz) * dot(second.xyz, second.xyz);
    let inverse = 1.0 / max(dot(normal, normal), least);
    let duals = mat2x3(cross(second.xyz, normal), cross(normal, first.xyz)) * inverse;
    let rise = duals * vec2(first.w, second.w);
    let height = dot(origin.xyz, normal);
    return (rise * sqrt(height * height * inverse / max(1.0 - dot(rise, rise), 1e-6)) - origin.xyz) * duals;
}

// Clamps parameters into a triangle.
fn on_face(origin: Ball, first: Ball, second: Ball, at: vec2<real>) -> Ball {
    let u = share(at.x);
    return origin + u * first + clamp(at.y, real(0), 1.0 - u) * second;
}
