// The share of its move over which each pair is certain to stay apart.
//
// stages/barrier/src/ccd.rs has the method and the constants.
// #include balls

alias real = f64;

const EDGE_EDGE = 1;
const POINT_PLANE = 2;
const MOST_STRIDES = 200;
const NEAR = 2;
const FINEST = 1e-9;

struct Parameters { pairs: u32 }
// The last parts of the moves are the kind, the share of its clearance that the pair keeps, and a
// clearance that is enough.
struct Query { balls: array<Ball, 4>, moves: array<Ball, 4> }

var<immediate> parameters: Parameters;
@group(0) @binding(0) var<storage> queries: array<Query>;
@group(0) @binding(1) var<storage, read_write> fractions: array<f64>;

fn nearer(first: Ball, second: Ball) -> Ball {
    if gap(second) < gap(first) { return second; }
    return first;
}

// From the first feature to the second.
fn closest(is_edges: bool, at: array<Ball, 4>) -> Ball {
    let origin = at[0] * OPPOSED + at[2];
    let first = select(at[1] - at[2], (at[1] - at[0]) * OPPOSED, is_edges);
    let second = at[3] - at[2];
    let inside = on_plane(origin, first, second);
    let sides = nearer(on_segment(origin, first), on_segment(origin, second));
    if is_edges {
        let others = nearer(on_segment(origin + second, first), on_segment(origin + first, second));
        return nearer(on_segment(origin + share(inside.x) * first, second), nearer(sides, others));
    }
    return nearer(on_face(origin, first, second, inside), nearer(sides, on_segment(origin + first, second - first)));
}

fn stays_apart(query: Query, is_edges: bool) -> f64 {
    var balls = query.balls;
    var moves = query.moves;
    let split = select(1, 2, is_edges);
    let least = min(moves[1].w * gap(closest(is_edges, balls)), moves[2].w);
    var time = f64(0);
    for (var stride = 0; stride < MOST_STRIDES; stride++) {
        var at = balls;
        for (var corner = 0; corner < 4; corner++) { at[corner] += Ball(time * moves[corner].xyz, 0); }
        let offset = closest(is_edges, at).xyz;
        if !(least > 0 && dot(offset, offset) > 0) { return time; }
        let normal = offset / length(offset);
        var room = f64(1e300);
        var until_closed = f64(2);
        var speed = f64(0);
        for (var own = 0; own < split; own++) {
            for (var other = split; other < 4; other++) {
                let left = dot(normal, at[other].xyz - at[own].xyz) - (at[own].w + at[other].w) - least;
                let closing = moves[own].xyz - moves[other].xyz;
                room = min(room, left);
                speed = max(speed, length(closing));
                if dot(normal, closing) > 0 { until_closed = min(until_closed, left / dot(normal, closing)); }
            }
        }
        if !(room > select((NEAR - 1) * least, f64(0), stride == 0)) { return time; }
        time += until_closed;
        if time < 1 { time += max(room / speed - until_closed, f64(0)); }
        if time >= 1 { return 1; }
    }
    return time;
}

// The tet's volume, with each of its edges from the point at a time of its own: the cubic's blossom.
fn volume(query: Query, times: vec3<f64>) -> f64 {
    let start = mat3x3(query.balls[1].xyz, query.balls[2].xyz, query.balls[3].xyz);
    let moves = mat3x3(query.moves[1].xyz, query.moves[2].xyz, query.moves[3].xyz);
    return -dot(start[0] + times.x * moves[0], cross(start[1] + times.y * moves[1], start[2] + times.z * moves[2]));
}

fn stays_above(query: Query) -> f64 {
    let first = volume(query, vec3<f64>(0));
    if !(first > 0) { return 0; }
    let base = length(cross(query.balls[2].xyz - query.balls[1].xyz, query.balls[3].xyz - query.balls[1].xyz));
    let least = min(query.moves[1].w * first, query.moves[2].w * base);
    var time = f64(0);
    var span = f64(1);
    for (var step = 0; step < MOST_STRIDES && span >= FINEST; step++) {
        let ends = vec2(time, min(time + span, f64(1)));
        let early = volume(query, ends.xxy) + volume(query, ends.xyx) + volume(query, ends.yxx);
        let late = volume(query, ends.xyy) + volume(query, ends.yxy) + volume(query, ends.yyx);
        if min(min(early, late) / 3, volume(query, ends.yyy)) > least {
            if ends.y == 1 { return 1; }
            time = ends.y;
            span *= 2;
        } else {
            span /= 2;
        }
    }
    return time;
}

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    if id.x >= parameters.pairs { return; }
    let query = queries[id.x];
    if query.moves[0].w == POINT_PLANE {
        fractions[id.x] = stays_above(query);
    } else {
        fractions[id.x] = stays_apart(query, query.moves[0].w == EDGE_EDGE);
    }
}
