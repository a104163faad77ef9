// The positive part of each contact's Hessian, as its eigenvectors times the roots of their values.
//
// stages/barrier/src/projection.rs has the method and the constants.

const SIDE = 5u;
const SWEEPS = 5;
const TINY = 1e-18f;

alias Matrix = array<array<f32, SIDE>, SIDE>;

struct Parameters { contacts: u32 }

var<immediate> parameters: Parameters;
@group(0) @binding(0) var<storage> matrices: array<Matrix>;
@group(0) @binding(1) var<storage, read_write> roots: array<Matrix>;

fn turned(turn: vec2<f32>, first: f32, second: f32) -> vec2<f32> {
    return vec2(turn.x * first - turn.y * second, turn.y * first + turn.x * second);
}

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    if id.x >= parameters.contacts { return; }
    var matrix = matrices[id.x];
    var vectors = Matrix();
    for (var at = 0u; at < SIDE; at++) { vectors[at][at] = 1; }
    for (var sweep = 0; sweep < SWEEPS; sweep++) {
        for (var p = 0u; p < SIDE; p++) {
            for (var q = p + 1; q < SIDE; q++) {
                let coupling = matrix[p][q];
                let half = 0.5 * (matrix[q][q] - matrix[p][p]);
                let size = abs(half) + sqrt(half * half + coupling * coupling) + TINY;
                let tangent = select(coupling, -coupling, half < 0) / size;
                let turn = vec2(1, tangent) / sqrt(1 + tangent * tangent);
                matrix[p][p] -= tangent * coupling;
                matrix[q][q] += tangent * coupling;
                matrix[p][q] = 0;
                matrix[q][p] = 0;
                for (var at = 0u; at < SIDE; at++) {
                    let own = turned(turn, vectors[p][at], vectors[q][at]);
                    vectors[p][at] = own.x;
                    vectors[q][at] = own.y;
                    if at != p && at != q {
                        let entries = turned(turn, matrix[p][at], matrix[q][at]);
                        matrix[p][at] = entries.x;
                        matrix[at][p] = entries.x;
                        matrix[q][at] = entries.y;
                        matrix[at][q] = entries.y;
                    }
                }
            }
        }
    }
    for (var mode = 0u; mode < SIDE; mode++) {
        for (var at = 0u; at < SIDE; at++) {
            roots[id.x][mode][at] = sqrt(max(matrix[mode][mode], 0)) * vectors[mode][at];
        }
    }
}
