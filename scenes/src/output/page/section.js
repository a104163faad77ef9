// The geometry that the viewer makes for itself.

/**
 * Where a plane across `axis` cuts a body's tets, as triangles with `values` interpolated on them.
 *
 * The tets may be coarser than the skin and stop short of it. So the pieces come twice: first
 * enlarged, to fill that rim, and then as they are.
 */
function section(tets, positions, values, axis, level) {
  const [enlarged, exact] = [[], []];
  const height = (node) => positions[3 * node + axis] - level;
  const crossing = (from, to) => {
    const share = height(from) / (height(from) - height(to));
    const mix = (a, b) => a + share * (b - a);
    const point = [0, 1, 2].map((at) => mix(positions[3 * from + at], positions[3 * to + at]));
    return [...point, mix(values[from], values[to])];
  };
  for (let first = 0; first < tets.length; first += 4) {
    let count = 0;
    for (let at = first; at < first + 4; at++) count += height(tets[at]) > 0;
    if (count % 4 === 0) continue;
    const corners = Array.from(tets.subarray(first, first + 4));
    const [above, below] = [true, false].map((side) => corners.filter((node) => height(node) > 0 === side));
    const piece = above.flatMap((from) => below.map((to) => crossing(from, to)));
    const middle = piece.reduce((sum, corner) => plus(sum, corner, 1 / piece.length), [0, 0, 0, 0]);
    for (const at of piece.length === 3 ? [0, 1, 2] : [0, 1, 2, 2, 1, 3]) {
      exact.push(piece[at]);
      enlarged.push(piece[at].map((value, part) => (part < 3 ? 3 * value - 2 * middle[part] : middle[3])));
    }
  }
  const corners = enlarged.concat(exact);
  return {
    positions: new Float32Array(corners.flatMap((corner) => corner.slice(0, 3))),
    values: Float32Array.from(corners, (corner) => corner[3]),
  };
}

/** The attributes at each corner of a mesh, which is split along its creases. */
function shade({ triangles, corners }, points, values) {
  const positions = new Float32Array(3 * corners.length);
  const normals = new Float32Array(3 * corners.length);
  for (let at = 0; at < positions.length; at++) positions[at] = points[3 * corners[(at / 3) | 0] + (at % 3)];
  for (let first = 0; first < triangles.length; first += 3) {
    const a = 3 * triangles[first],
      b = 3 * triangles[first + 1],
      c = 3 * triangles[first + 2];
    for (let axis = 0; axis < 3; axis++) {
      const u = (axis + 1) % 3,
        v = (axis + 2) % 3;
      const area =
        (positions[b + u] - positions[a + u]) * (positions[c + v] - positions[a + v]) -
        (positions[b + v] - positions[a + v]) * (positions[c + u] - positions[a + u]);
      normals[a + axis] += area;
      normals[b + axis] += area;
      normals[c + axis] += area;
    }
  }
  return { positions, normals, values: values && Float32Array.from(corners, (vertex) => values[vertex]) };
}

/** Two triangles round `centre`, at right angles to `normal`. */
function square(centre, normal, half) {
  const across = cross(normal, Math.abs(normal[0]) < 0.9 ? [1, 0, 0] : [0, 1, 0]);
  const u = plus([0, 0, 0], across, 1 / Math.hypot(...across));
  const v = cross(normal, u);
  const signs = [
    [-1, -1],
    [1, -1],
    [1, 1],
    [-1, -1],
    [1, 1],
    [-1, 1],
  ];
  const corners = signs.flatMap(([a, b]) => plus(plus(centre, u, a * half), v, b * half));
  return { positions: new Float32Array(corners), u, v };
}

/** The triangles of a sphere of radius 1. */
function ball() {
  const [rings, segments, corners] = [10, 20, []];
  for (let cell = 0; cell < rings * segments; cell++) {
    for (const [down, round] of [
      [0, 0],
      [1, 0],
      [1, 1],
      [0, 0],
      [1, 1],
      [0, 1],
    ]) {
      const polar = (Math.PI * (Math.floor(cell / segments) + down)) / rings;
      const turn = (2 * Math.PI * (cell + round)) / segments;
      corners.push(Math.sin(polar) * Math.cos(turn), Math.sin(polar) * Math.sin(turn), Math.cos(polar));
    }
  }
  const positions = new Float32Array(corners);
  return { positions, normals: positions };
}
