// The laws of stages/elastic/src/material.rs, which gives their formulas. It needs `polar`.

const NEO_HOOKEAN = 0u;
const COROTATED = 1u;
const ST_VENANT_KIRCHHOFF = 2u;
const MOONEY_RIVLIN = 3u;

struct Material {
    collapse_volume: real,
    collapse_stiffness: real,
    // Of the term in the volume, which is zero where a law has none.
    pressure: real,
    stiffness: real,
    // The stretches beyond which it stiffens, and by how much. That is zero without a limit.
    least_stretch: real,
    most_stretch: real,
    limit_stiffness: real,
    // μ and λ, or C10 and C01, or Arruda and Boyce's series.
    terms: array<real, 5>,
}

// An energy density, and the first Piola–Kirchhoff stress.
struct Response { density: real, stress: Matrix }

fn respond_to_shape(law: u32, terms: array<real, 5>, deformation: Matrix) -> Response {
    let stretch = norm_squared(deformation) - 3;
    switch law {
        case NEO_HOOKEAN: {
            return Response(0.5 * terms[0] * stretch, deformation * terms[0]);
        }
        case COROTATED: {
            let nearest = polar(deformation);
            let strain = deformation - nearest.rotation;
            let dilation = nearest.trace - 3;
            let tension = terms[1] * dilation;
            return Response(
                terms[0] * norm_squared(strain) + 0.5 * tension * dilation,
                strain * (2 * terms[0]) + nearest.rotation * tension);
        }
        case ST_VENANT_KIRCHHOFF: {
            let twice_strain = transpose(deformation) * deformation - diagonal(real(1));
            let dilation = 0.5 * (twice_strain[0].x + twice_strain[1].y + twice_strain[2].z);
            let tension = terms[1] * dilation;
            return Response(
                0.25 * terms[0] * norm_squared(twice_strain) + 0.5 * tension * dilation,
                deformation * (twice_strain * terms[0] + diagonal(tension)));
        }
        case MOONEY_RIVLIN: {
            let gram = transpose(deformation) * deformation;
            let first = norm_squared(deformation);
            let second = 0.5 * (first * first - norm_squared(gram));
            return Response(
                terms[0] * stretch + terms[1] * (second - 3),
                deformation * (diagonal(terms[0] + terms[1] * first) - gram * terms[1]) * real(2));
        }
        default: {
            var secant = real(0);
            var twice_slope = real(0);
            for (var order = 4; order >= 0; order--) {
                secant = terms[order] + secant * stretch;
                twice_slope = real(2 * (order + 1)) * terms[order] + twice_slope * stretch;
            }
            return Response(secant * stretch, deformation * twice_slope);
        }
    }
}

fn respond(law: u32, given: Material, deformation: Matrix) -> Response {
    var shape = respond_to_shape(law, given.terms, deformation);
    if given.limit_stiffness > 0 {
        let parts = svd(deformation);
        let beyond = parts.stretches
            - clamp(parts.stretches, Vector(given.least_stretch), Vector(given.most_stretch));
        let pull = beyond * given.limit_stiffness;
        let scaled = Matrix(parts.left[0] * pull.x, parts.left[1] * pull.y, parts.left[2] * pull.z);
        shape.density += 0.5 * dot(pull, beyond);
        shape.stress += scaled * transpose(parts.right);
    }
    let cofactors = cofactor(deformation);
    let volume = dot(deformation[0], cofactors[0]);
    let change = volume - 1;
    let collapse = max(given.collapse_volume - volume, real(0));
    let density = (0.5 * given.stiffness * change - given.pressure) * change
        + 0.5 * given.collapse_stiffness * collapse * collapse;
    let tension = given.stiffness * change - given.pressure - given.collapse_stiffness * collapse;
    return Response(shape.density + density, shape.stress + cofactors * tension);
}
