// Forward substitution through supernodes that do not depend on each other.
// #include sweep

const ROWS = 64u;

var<immediate> parameters: Parameters;
@group(0) @binding(0) var<storage> tiles: array<Tile>;
@group(0) @binding(1) var<storage> values: array<f32>;
// For each entry of each front: its node, and a range of `sources`, the children's entries that
// add to it.
@group(0) @binding(2) var<storage> nodes: array<u32>;
@group(0) @binding(3) var<storage> offsets: array<u32>;
@group(0) @binding(4) var<storage> sources: array<u32>;
@group(0) @binding(5) var<storage> rhs: array<Triple>;
@group(0) @binding(6) var<storage, read_write> fronts: array<vec3<f32>>;
@group(0) @binding(7) var<storage, read_write> half: array<Triple>;

var<workgroup> inputs: array<vec3<f32>, ROWS>;

fn assembled(tile: Tile, row: u32) -> vec3<f32> {
    let entry = tile.front + row;
    var sum = vec3<f32>();
    if row < tile.width { sum = vector(rhs[nodes[entry]]); }
    let end = offsets[entry + 1];
    for (var source = offsets[entry]; source < end; source++) { sum += fronts[sources[source]]; }
    return sum;
}

// An invocation for each row, so that a workgroup reads a stretch of one column at a time.
@compute @workgroup_size(ROWS)
fn main(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    let tile = tiles[group.x];
    let row = tile.first + lane;
    let is_prone = parameters.is_prone != 0;
    var sum = vec3<f32>();
    if row < tile.height && (row >= tile.width || is_prone) { sum = assembled(tile, row); }

    // Right of the diagonal there are only zeros.
    let columns = select(min(tile.width, tile.first + ROWS), 0, is_prone);
    for (var first = 0u; first < columns; first += ROWS) {
        let count = min(ROWS, columns - first);
        if lane < count { inputs[lane] = assembled(tile, first + lane); }
        workgroupBarrier();
        if row < tile.height {
            let start = tile.values + first * tile.height + row;
            for (var column = 0u; column < count; column++) {
                sum += values[start + column * tile.height] * inputs[column];
            }
        }
        workgroupBarrier();
    }
    if row < tile.width {
        half[tile.position + row] = triple(sum);
    } else if row < tile.height {
        fronts[tile.front + row] = sum;
    }
}
