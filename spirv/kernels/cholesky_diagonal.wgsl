// Factors one square on the diagonal, in one workgroup.
// #generic real
// #include cholesky

var<immediate> parameters: Parameters;
// How many pivots so far were not positive.
@group(0) @binding(0) var<storage, read_write> breakdowns: array<u32>;
@group(0) @binding(1) var<storage, read_write> matrix: array<real>;

@compute @workgroup_size(SIDE)
fn main(@builtin(local_invocation_index) row: u32) {
    let side = load_square(row, SIDE);
    var failures = 0u;
    for (var column = 0u; column < side; column++) {
        // Every invocation works the pivot out for itself, which saves a barrier.
        var pivot = square[column][column];
        var entry = square[row][column];
        for (var earlier = 0u; earlier < column; earlier++) {
            let factor = square[column][earlier];
            pivot -= factor * factor;
            entry -= factor * square[row][earlier];
        }
        if !(pivot > 0) {
            failures++;
            pivot = real(1);
        }
        let root = sqrt(pivot);
        entry = select(entry / root, root, row == column);
        if row > column { square[row][column] = entry; }
        if row >= column && row < side {
            matrix[at(parameters.first + row, parameters.first + column)] = entry;
            matrix[at(parameters.first + column, parameters.first + row)] = entry;
        }
        workgroupBarrier();
    }
    if row == 0 { breakdowns[0] = failures + select(breakdowns[0], 0, parameters.first == 0); }
}
