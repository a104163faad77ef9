// What the two sweeps share. stages/linear/src/sparse/levels.rs describes the layout.

// One workgroup's part of a supernode, whose matrix is `height` by `width` and column-major.
struct Tile {
    values: u32,
    // Its first entry among all fronts, and its first column's place in the order of elimination.
    front: u32,
    position: u32,
    width: u32,
    height: u32,
    // The tile's first row going forward, and its first column going backward.
    first: u32,
}

// The prone block has no matrix, and passes its values through.
struct Parameters { is_prone: u32 }

alias Triple = array<f32, 3>;

fn vector(triple: Triple) -> vec3<f32> {
    return vec3(triple[0], triple[1], triple[2]);
}

fn triple(value: vec3<f32>) -> Triple {
    return Triple(value.x, value.y, value.z);
}
