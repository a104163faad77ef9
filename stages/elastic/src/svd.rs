//! Decompositions of one 3×3 matrix, in double precision.

use glam::{DMat3, DVec3};

/// Jacobi's method converges quadratically; a 3×3 matrix needs four or five sweeps.
const MAX_SWEEPS: usize = 12;

/// The eigenvalues of a symmetric matrix in descending order, and a rotation whose columns are
/// the eigenvectors.
pub fn symmetric_eigen(matrix: DMat3) -> (DVec3, DMat3) {
    let (mut values, mut vectors) = (matrix.diagonal().to_array(), DVec3::AXES);
    // Each is at the axis that it leaves alone.
    let mut couplings = [matrix.z_axis.y, matrix.z_axis.x, matrix.y_axis.x];
    for _ in 0..MAX_SWEEPS {
        let mut settled = true;
        for (p, q, other) in [(0, 1, 2), (0, 2, 1), (1, 2, 0)] {
            let coupling = couplings[other];
            if coupling.abs() <= f64::EPSILON * (values[p].abs() + values[q].abs()) {
                continue;
            }
            settled = false;
            let cotangent = (values[q] - values[p]) / (2.0 * coupling);
            let cosecant = (1.0 + cotangent * cotangent).sqrt();
            let tangent = 1.0 / (cotangent + cosecant.copysign(cotangent));
            let cosine = 1.0 / (1.0 + tangent * tangent).sqrt();
            let sine = cosine * tangent;
            (values[p], values[q]) =
                (values[p] - tangent * coupling, values[q] + tangent * coupling);
            let (with_p, with_q) = (couplings[q], couplings[p]);
            (couplings[q], couplings[p], couplings[other]) =
                (cosine * with_p - sine * with_q, sine * with_p + cosine * with_q, 0.0);
            (vectors[p], vectors[q]) =
                (cosine * vectors[p] - sine * vectors[q], sine * vectors[p] + cosine * vectors[q]);
        }
        if settled {
            break;
        }
    }
    let mut order = [0, 1, 2];
    order.sort_unstable_by(|&a, &b| values[b].total_cmp(&values[a]));
    let [x, y, _] = order.map(|index| vectors[index]);
    (DVec3::from(order.map(|index| values[index])), DMat3::from_cols(x, y, x.cross(y)))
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
