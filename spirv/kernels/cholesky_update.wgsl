// Subtracts a panel's product with its transpose from the matrix that is still to be factored.
// #generic real
// #include cholesky

// A workgroup has a square of `SIDE`, and each invocation four by four entries of it in registers.
const STRIDE = SIDE / 4;

var<immediate> parameters: Parameters;
@group(0) @binding(0) var<storage, read_write> matrix: array<real>;

// The panel's rows beside that square and above it, by the panel's columns.
var<workgroup> left: array<array<real, SIDE>, SIDE>;
var<workgroup> right: array<array<real, SIDE>, SIDE>;

@compute @workgroup_size(STRIDE * STRIDE)
fn main(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    if group.x < group.y { return; }
    let corner = parameters.first + SIDE * (group.xy + 1);
    for (var entry = lane; entry < SIDE * SIDE; entry += STRIDE * STRIDE) {
        let rows = min(corner + entry % SIDE, vec2(parameters.size - 1));
        let column = parameters.first + entry / SIDE;
        left[entry / SIDE][entry % SIDE] = matrix[at(rows.x, column)];
        right[entry / SIDE][entry % SIDE] = matrix[at(rows.y, column)];
    }
    workgroupBarrier();

    let rows = lane % STRIDE + STRIDE * vec4(0, 1, 2, 3);
    let columns = lane / STRIDE + STRIDE * vec4(0, 1, 2, 3);
    var sums = mat4x4<real>();
    for (var k = 0u; k < SIDE; k++) {
        let along = vec4(left[k][rows.x], left[k][rows.y], left[k][rows.z], left[k][rows.w]);
        sums += mat4x4(
            along * right[k][columns.x], along * right[k][columns.y],
            along * right[k][columns.z], along * right[k][columns.w]);
    }
    for (var entry = 0u; entry < 16; entry++) {
        let row = corner.x + rows[entry % 4];
        let column = corner.y + columns[entry / 4];
        if row < parameters.size && row >= column {
            matrix[at(row, column)] -= sums[entry / 4][entry % 4];
        }
    }
}
