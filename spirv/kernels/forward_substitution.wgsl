// Forward substitution through supernodes that do not depend on each other.
// #include sweep

// A workgroup is four teams, which take the columns in turn. A team's lanes read consecutive rows,
// four times over.
const ROWS = 64u;
const LANES = 16u;
const TEAMS = ROWS / LANES;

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
var<workgroup> partials: array<array<vec3<f32>, ROWS>, TEAMS>;

fn assembled(tile: Tile, row: u32) -> vec3<f32> {
    let entry = tile.front + row;
    var sum = vec3<f32>();
    if row < tile.width { sum = vector(rhs[nodes[entry]]); }
    let end = offsets[entry + 1];
    for (var source = offsets[entry]; source < end; source++) { sum += fronts[sources[source]]; }
    return sum;
}

@compute @workgroup_size(ROWS)
fn main(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) index: u32) {
    let tile = tiles[group.x];
    let team = index / LANES;
    let own = index % LANES + LANES * vec4(0, 1, 2, 3);
    // Rows past the last repeat it, and are dropped below.
    let starts = tile.values + min(tile.first + own, vec4(tile.height - 1));
    let is_prone = parameters.is_prone != 0;
    // Right of the diagonal there are only zeros.
    let columns = select(min(tile.width, tile.first + ROWS), 0, is_prone);
    var sums = mat4x3<f32>();
    for (var first = 0u; first < columns; first += ROWS) {
        let count = min(ROWS, columns - first);
        if first > 0 { workgroupBarrier(); }
        if index < count { inputs[index] = assembled(tile, first + index); }
        workgroupBarrier();
        for (var column = team; column < count; column += TEAMS) {
            let known = inputs[column];
            let at = starts + (first + column) * tile.height;
            sums += mat4x3(
                values[at.x] * known, values[at.y] * known,
                values[at.z] * known, values[at.w] * known);
        }
    }
    partials[team][own.x] = sums[0];
    partials[team][own.y] = sums[1];
    partials[team][own.z] = sums[2];
    partials[team][own.w] = sums[3];
    workgroupBarrier();

    let row = tile.first + index;
    if row >= tile.height { return; }
    var sum = partials[0][index] + partials[1][index] + partials[2][index] + partials[3][index];
    if row >= tile.width || is_prone { sum += assembled(tile, row); }
    if row < tile.width {
        half[tile.position + row] = triple(sum);
    } else {
        fronts[tile.front + row] = sum;
    }
}
