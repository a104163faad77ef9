// One step of a solve with a dense Cholesky factor, or with its transpose.
// #generic real
// #include cholesky

const ROWS = 64u;

struct Step { size: u32, first: u32, is_backward: u32 }

var<immediate> parameters: Step;
@group(0) @binding(0) var<storage> matrix: array<real>;
// The right-hand side, less what the unknowns that are solved account for.
@group(0) @binding(1) var<storage, read_write> remainder: array<array<real, 3>>;
@group(0) @binding(2) var<storage, read_write> solution: array<array<real, 3>>;

var<workgroup> solved: array<array<real, 3>, SIDE>;

// Every workgroup solves with the square for itself, which saves a dispatch in each step.
fn solve_square(axis: u32, side: u32, is_backward: bool) {
    for (var step = 0u; step < side; step++) {
        let row = select(step, side - 1 - step, is_backward);
        var value = remainder[parameters.first + row][axis];
        for (var earlier = 0u; earlier < step; earlier++) {
            let other = select(earlier, side - 1 - earlier, is_backward);
            value -= square[max(row, other)][min(row, other)] * solved[other][axis];
        }
        solved[row][axis] = value / square[row][row];
    }
}

@compute @workgroup_size(ROWS)
fn main(@builtin(global_invocation_id) id: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    let side = load_square(lane, ROWS);
    let is_backward = parameters.is_backward != 0;
    if lane < 3 { solve_square(lane, side, is_backward); }
    workgroupBarrier();
    if id.x < side { solution[parameters.first + id.x] = solved[id.x]; }

    let row = select(parameters.first + side + id.x, id.x, is_backward);
    if row >= select(parameters.size, parameters.first, is_backward) { return; }
    let before = remainder[row];
    var value = vec3(before[0], before[1], before[2]);
    for (var column = 0u; column < side; column++) {
        let known = vec3(solved[column][0], solved[column][1], solved[column][2]);
        value -= matrix[at(row, parameters.first + column)] * known;
    }
    remainder[row] = array<real, 3>(value.x, value.y, value.z);
}
