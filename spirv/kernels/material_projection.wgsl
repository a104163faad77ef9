// Each cluster's tangent, made positive semidefinite, as stages/elastic/src/tangent.rs derives it.
// #include material
// #include polar

alias real = f64;

const IS_DOUBLE = true;
const LEAST_SUM = 1e-3;

struct Parameters { clusters: u32 }
struct Cluster { material: Material, deformation: array<f64, 9>, law: f64, softest: f64 }
struct Modes { stretches: Matrix, shears: Vector, twists: Vector }

var<immediate> parameters: Parameters;
@group(0) @binding(0) var<storage> clusters: array<Cluster>;
@group(0) @binding(1) var<storage, read_write> tangents: array<array<array<f64, 9>, 9>>;

fn outer(first: Vector, second: Vector) -> Matrix { return Matrix(first * second.x, first * second.y, first * second.z); }

fn on_diagonal(entries: Vector) -> Matrix { return Matrix(entries.x, 0, 0, 0, entries.y, 0, 0, 0, entries.z); }

fn off_diagonal(entries: Vector) -> Matrix {
    return Matrix(0, entries.z, entries.y, entries.z, 0, entries.x, entries.y, entries.x, 0);
}

fn modes_of_shape(law: u32, given: array<real, 5>, at: Vector) -> Modes {
    var terms = given;
    let squares = at * at;
    let products = at.yzx * at.zxy;
    let others = squares.yzx + squares.zxy;
    let excess = dot(at, at) - 3;
    switch law {
        case NEO_HOOKEAN: { return Modes(diagonal(terms[0]), Vector(terms[0]), Vector(terms[0])); }
        case COROTATED: {
            let even = 2 * terms[0];
            let tension = terms[1] * (at.x + at.y + at.z - 3);
            return Modes(
                diagonal(even) + outer(Vector(1), Vector(terms[1])),
                Vector(even),
                even + 2 * (tension - even) / max(at.yzx + at.zxy, Vector(LEAST_SUM)));
        }
        case ST_VENANT_KIRCHHOFF: {
            let tension = 0.5 * terms[1] * excess - terms[0];
            return Modes(
                on_diagonal(3 * terms[0] * squares + tension) + outer(at, terms[1] * at),
                terms[0] * (others + products) + tension,
                terms[0] * (others - products) + tension);
        }
        case MOONEY_RIVLIN: {
            return Modes(
                on_diagonal(2 * (terms[0] + terms[1] * others)) + off_diagonal(4 * terms[1] * products),
                2 * (terms[0] + terms[1] * (squares - products)),
                2 * (terms[0] + terms[1] * (squares + products)));
        }
        default: {
            var slope = f64(0);
            var curvature = f64(0);
            for (var order = 4; order >= 0; order--) {
                curvature = curvature * excess + slope;
                slope = slope * excess + f64(order + 1) * terms[order];
            }
            return Modes(diagonal(2 * slope) + outer(at, 4 * curvature * at), Vector(2 * slope), Vector(2 * slope));
        }
    }
}

fn modes_of(law: u32, given: Material, at: Vector) -> Modes {
    var modes = modes_of_shape(law, given.terms, at);
    let cofactors = at.yzx * at.zxy;
    let volume = at.x * cofactors.x;
    let collapsing = select(f64(0), given.collapse_stiffness, volume < given.collapse_volume);
    let tension = given.stiffness * (volume - 1) - given.pressure - collapsing * (given.collapse_volume - volume);
    modes.stretches += outer(cofactors, (given.stiffness + collapsing) * cofactors) + off_diagonal(tension * at);
    modes.shears -= tension * at;
    modes.twists += tension * at;

    let pulls = given.limit_stiffness * (at - clamp(at, Vector(given.least_stretch), Vector(given.most_stretch)));
    let slopes = select(Vector(given.limit_stiffness), Vector(0), pulls == Vector(0));
    let apart = at.yzx - at.zxy;
    modes.stretches += on_diagonal(slopes);
    modes.shears += select(slopes.yzx, (pulls.yzx - pulls.zxy) / apart, abs(apart) > Vector(1e-6));
    modes.twists += (pulls.yzx + pulls.zxy) / max(at.yzx + at.zxy, Vector(LEAST_SUM));
    return modes;
}

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    if id.x >= parameters.clusters { return; }
    let cluster = clusters[id.x];
    let given = cluster.deformation;
    let parts = svd(Matrix(given[0], given[1], given[2], given[3], given[4], given[5], given[6], given[7], given[8]));
    let modes = modes_of(u32(f32(cluster.law)), cluster.material, parts.stretches);

    // Shifted until it is definite, the block has its eigenvalues for singular values.
    let shift = 2 * sqrt(norm_squared(modes.stretches)) + cluster.softest;
    let eigen = svd((modes.stretches + diagonal(shift)) * (1 / shift));
    let values = max(shift * eigen.stretches - shift, Vector(cluster.softest));
    var stretches = eigen.right * on_diagonal(values) * transpose(eigen.right);
    let shears = max(modes.shears, Vector(cluster.softest));
    let twists = max(modes.twists, Vector(0));
    let direct = off_diagonal(0.5 * (shears + twists));
    let crossed = off_diagonal(0.5 * (shears - twists));

    var gradients = transpose(parts.right);
    for (var pair = 0u; pair < 9; pair++) {
        let force = gradients[pair / 3];
        let motion = gradients[pair % 3];
        let own = on_diagonal(force) * stretches * on_diagonal(motion)
            + on_diagonal(motion) * crossed * on_diagonal(force)
            + on_diagonal(direct * (force * motion));
        var block = parts.left * own * transpose(parts.left);
        for (var entry = 0u; entry < 9; entry++) {
            tangents[id.x][pair / 3 * 3 + entry % 3][pair % 3 * 3 + entry / 3] = block[entry / 3][entry % 3];
        }
    }
}
