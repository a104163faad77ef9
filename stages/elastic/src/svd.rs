//! Decompositions of one 3×3 matrix, in double precision.

use glam::{DMat3, DVec3};

/// Jacobi's method converges quadratically; a 3×3 matrix needs four or five sweeps.
const MAX_SWEEPS: usize = 12;

/// The eigenvalues of a symmetric matrix in descending order, and a rotation whose columns are
/// the eigenvectors.
pub fn symmetric_eigen(mut matrix: DMat3) -> (DVec3, DMat3) {
    let mut vectors = DMat3::IDENTITY;
    for _ in 0..MAX_SWEEPS {
        let mut settled = true;
        for (p, q) in [(0, 1), (0, 2), (1, 2)] {
            let (first, second, coupling) = (matrix.col(p)[p], matrix.col(q)[q], matrix.col(q)[p]);
            if coupling.abs() <= f64::EPSILON * (first.abs() + second.abs()) {
                continue;
            }
            settled = false;
            let cotangent = (second - first) / (2.0 * coupling);
            let tangent = cotangent.signum() / (cotangent.abs() + cotangent.hypot(1.0));
            let cosine = 1.0 / tangent.hypot(1.0);
            let mut turn = DMat3::IDENTITY;
            (turn.col_mut(p)[p], turn.col_mut(q)[p]) = (cosine, cosine * tangent);
            (turn.col_mut(p)[q], turn.col_mut(q)[q]) = (-cosine * tangent, cosine);
            matrix = turn.transpose() * matrix * turn;
            vectors *= turn;
        }
        if settled {
            break;
        }
    }
    let mut order = [0, 1, 2];
    order.sort_unstable_by(|&a, &b| matrix.col(b)[b].total_cmp(&matrix.col(a)[a]));
    let [x, y, _] = order.map(|index| vectors.col(index));
    (DVec3::from(order.map(|index| matrix.col(index)[index])), DMat3::from_cols(x, y, x.cross(y)))
}

/// `left * diag(stretches) * rightᵀ`, where both factors are rotations. The last stretch is the
/// smallest in size, and negative for an inverted element.
pub(crate) struct Svd {
    pub left: DMat3,
    pub stretches: DVec3,
    pub right: DMat3,
}

impl Svd {
    pub fn new(matrix: DMat3) -> Self {
        let (_, right) = symmetric_eigen(matrix.transpose() * matrix);
        let image = matrix * right;
        let x = image.x_axis.normalize_or(DVec3::X);
        // Through the cross product, so that a matrix of rank one still gets an orthonormal frame.
        let normal = x.cross(image.y_axis);
        let z = normal.reject_from_normalized(x).normalize_or(x.any_orthonormal_vector());
        let y = z.cross(x);
        let stretches = DVec3::new(x.dot(image.x_axis), y.dot(image.y_axis), z.dot(image.z_axis));
        Self { left: DMat3::from_cols(x, y, z), stretches, right }
    }

    /// The rotation nearest to the matrix.
    pub fn rotation(&self) -> DMat3 {
        self.left * self.right.transpose()
    }
}
