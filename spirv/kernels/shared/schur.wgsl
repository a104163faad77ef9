// What the two forms of the Schur update share.

// The matrix is `size` square. One dispatch is for the body whose prone nodes are `count` columns
// of `W` from `first`.
struct Parameters { size: u32, first: u32, count: u32, is_first: u32 }

// An entry of `W`: a column and a weight in a spring's list, and a spring and a weight in a node's.
struct Entry { index: u32, weight: f32 }

// One entry of a matrix that is stored as stages/linear/src/dense/symmetric.rs describes.
fn block_entry(a: u32, b: u32) -> f32 {
    let row = max(a, b);
    let group = row / 8;
    let stored = block[8 * (group + 1) * (4 * group + row % 8) + min(a, b)];
    return select(stored, 2 * stored, a == b);
}
