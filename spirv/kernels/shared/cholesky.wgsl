// What the steps of the blocked Cholesky factorisation and its solves share.
//
// `matrix` is `size` square and column-major. The factor is left in its lower triangle and the
// transpose in its upper, so that both solves read down columns.

const SIDE = 32u;

// A step works on the `SIDE` columns from `first`, or as many as are left.
struct Parameters { size: u32, first: u32 }

// Their square on the diagonal, by rows. The spare column spreads it over the memory's banks.
var<workgroup> square: array<array<real, SIDE + 1>, SIDE>;

fn at(row: u32, column: u32) -> u32 {
    return column * parameters.size + row;
}

// Fills `square`, and returns its side.
fn load_square(lane: u32, lanes: u32) -> u32 {
    let side = min(SIDE, parameters.size - parameters.first);
    for (var entry = lane; entry < SIDE * side; entry += lanes) {
        let row = entry % SIDE;
        let column = entry / SIDE;
        if row >= column && row < side {
            square[row][column] = matrix[at(parameters.first + row, parameters.first + column)];
        }
    }
    workgroupBarrier();
    return side;
}
