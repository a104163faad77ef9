// The rotation nearest to a matrix, as stages/elastic/src/polar.rs derives it.

alias Vector = vec3<real>;
alias Matrix = mat3x3<real>;

// The rotation `R`, and `tr(RᵀF)`.
struct Polar { rotation: Matrix, trace: real }
// Both factors are rotations, so the last stretch of an inverted tet is negative.
struct Svd { left: Matrix, stretches: Vector, right: Matrix }

const ROUNDING = real(select(1.2e-7, 2.3e-16, IS_DOUBLE));
// Newton's method squares its error, so a correction of this size is the last that matters.
const SETTLED = real(select(1e-4, 1e-8, IS_DOUBLE));
const SMALLEST_DIVISOR = 1e-2;

fn diagonal(value: real) -> Matrix {
    return Matrix(Vector(value, 0, 0), Vector(0, value, 0), Vector(0, 0, value));
}

fn norm_squared(matrix: Matrix) -> real {
    return dot(matrix[0], matrix[0]) + dot(matrix[1], matrix[1]) + dot(matrix[2], matrix[2]);
}

fn cofactor(matrix: Matrix) -> Matrix {
    return Matrix(
        cross(matrix[1], matrix[2]), cross(matrix[2], matrix[0]), cross(matrix[0], matrix[1]));
}

fn polar(deformation: Matrix) -> Polar {
    let first = norm_squared(deformation);
    let cofactors = cofactor(deformation);
    let volume = dot(deformation[0], cofactors[0]);
    let second = norm_squared(cofactors);
    var sum = sqrt(first + 2 * sqrt(3 * second));
    for (var step = 0; step < 6; step++) {
        let pairs = 0.5 * (sum * sum - first);
        let divisor = sum * pairs - volume;
        // Vulkan leaves a division by zero undefined, so this is asked before and not after.
        if divisor <= SMALLEST_DIVISOR * sum * sum * sum { break; }
        let correction = 0.5 * (pairs * pairs - second - 2 * volume * sum) / divisor;
        sum -= correction;
        if correction < SETTLED * sum {
            let settled = 0.5 * (sum * sum - first);
            let inner = diagonal(settled + first) - transpose(deformation) * deformation;
            let scaled = deformation * inner + cofactors * sum;
            return Polar(scaled * (1 / (sum * settled - volume)), sum);
        }
    }
    // The rotation is nearly ambiguous.
    let parts = svd(deformation);
    return Polar(parts.left * transpose(parts.right), dot(parts.stretches, Vector(1)));
}

// The cosine and sine of the turn that makes two vectors orthogonal and the first the longer.
fn jacobi(a: Vector, b: Vector) -> vec2<real> {
    let excess = dot(a, a) - dot(b, b);
    let coupling = 2 * dot(a, b);
    let scale = max(abs(excess), abs(coupling));
    if scale <= ROUNDING * dot(a, a) { return vec2<real>(1, 0); }
    let doubled = vec2(excess, coupling) / scale;
    let half = vec2(length(doubled) + abs(doubled.x), doubled.y);
    return normalize(select(half, half.yx, excess < 0));
}

fn turned(matrix: Matrix, p: i32, q: i32, turn: vec2<real>) -> Matrix {
    var result = matrix;
    result[p] = turn.x * matrix[p] + turn.y * matrix[q];
    result[q] = turn.x * matrix[q] - turn.y * matrix[p];
    return result;
}

// One-sided Jacobi.
fn svd(deformation: Matrix) -> Svd {
    var image = deformation;
    var right = diagonal(real(1));
    for (var step = 0; step < 18; step++) {
        let p = step % 3 / 2;
        let q = 1 + (step % 3 + 1) / 2;
        let turn = jacobi(image[p], image[q]);
        image = turned(image, p, q, turn);
        right = turned(right, p, q, turn);
    }
    var x = Vector(1, 0, 0);
    if dot(image[0], image[0]) > 1e-30 { x = normalize(image[0]); }
    var normal = cross(x, image[1]);
    normal -= x * dot(x, normal);
    if dot(normal, normal) <= 1e-30 {
        normal = cross(x, select(Vector(1, 0, 0), Vector(0, 1, 0), abs(x.x) > 0.5));
    }
    let z = normalize(normal);
    let y = cross(z, x);
    let stretches = Vector(dot(x, image[0]), dot(y, image[1]), dot(z, image[2]));
    return Svd(Matrix(x, y, z), stretches, right);
}
