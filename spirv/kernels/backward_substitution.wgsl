// Backward substitution through supernodes that do not depend on each other.
// #include sweep

// A workgroup is four teams. A team's lanes read consecutive rows, of four columns.
const LANES = 16u;
const COLUMNS = 16u;

var<immediate> parameters: Parameters;
@group(0) @binding(0) var<storage> tiles: array<Tile>;
@group(0) @binding(1) var<storage> values: array<f32>;
// The node of each entry of each front.
@group(0) @binding(2) var<storage> nodes: array<u32>;
@group(0) @binding(3) var<storage> half: array<Triple>;
@group(0) @binding(4) var<storage, read_write> solution: array<Triple>;

// By lane, then by column.
var<workgroup> partials: array<array<vec3<f32>, COLUMNS>, LANES>;

fn input(tile: Tile, row: u32) -> vec3<f32> {
    if row < tile.width { return vector(half[tile.position + row]); }
    return vector(solution[nodes[tile.front + row]]);
}

@compute @workgroup_size(LANES * COLUMNS / 4)
fn main(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) index: u32) {
    let tile = tiles[group.x];
    let lane = index % LANES;
    let own = 4 * (index / LANES);
    let first = tile.first + own;
    let is_prone = parameters.is_prone != 0;
    var sums = mat4x3<f32>();
    if first < tile.width && !is_prone {
        // Columns past the last repeat it, and are dropped below.
        let starts = tile.values + min(first + vec4(0, 1, 2, 3), vec4(tile.width - 1)) * tile.height;
        // Above the diagonal there are only zeros.
        for (var row = first + lane; row < tile.height; row += LANES) {
            let known = input(tile, row);
            let at = starts + row;
            sums += mat4x3(
                values[at.x] * known, values[at.y] * known,
                values[at.z] * known, values[at.w] * known);
        }
    }
    partials[lane][own] = sums[0];
    partials[lane][own + 1] = sums[1];
    partials[lane][own + 2] = sums[2];
    partials[lane][own + 3] = sums[3];
    workgroupBarrier();

    let column = tile.first + index;
    if index < COLUMNS && column < tile.width {
        var sum = vec3<f32>();
        if is_prone { sum = input(tile, column); }
        for (var other = 0u; other < LANES; other++) { sum += partials[other][index]; }
        solution[nodes[tile.front + column]] = triple(sum);
    }
}
