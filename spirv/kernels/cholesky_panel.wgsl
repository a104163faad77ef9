// Divides the rows below a factored square by its transpose.
// #generic real
// #include cholesky

const ROWS = 64u;

var<immediate> parameters: Parameters;
@group(0) @binding(0) var<storage, read_write> matrix: array<real>;

@compute @workgroup_size(ROWS)
fn main(@builtin(global_invocation_id) id: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    // With rows below it, the square is whole.
    _ = load_square(lane, ROWS);
    let row = parameters.first + SIDE + id.x;
    if row >= parameters.size { return; }
    var solved: array<real, SIDE>;
    for (var column = 0u; column < SIDE; column++) {
        var entry = matrix[at(row, parameters.first + column)];
        for (var earlier = 0u; earlier < column; earlier++) {
            entry -= solved[earlier] * square[column][earlier];
        }
        entry /= square[column][column];
        solved[column] = entry;
        matrix[at(row, parameters.first + column)] = entry;
        matrix[at(parameters.first + column, row)] = entry;
    }
}
