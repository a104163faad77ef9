//! `sinew medial`.

use std::path::PathBuf;

use clap::Args;
use serde_json::json;
use sinew::{MedialMesh, MedialSolid};

use crate::console::{Failure, note, print, warn};

const DEFAULT_SPHERES: u16 = 100;

#[derive(Args)]
pub struct MedialArguments {
    /// A surface or a mesh of tets
    mesh: PathBuf,
    /// How many spheres [default: 100]
    #[arg(long, value_name = "N", group = "source", value_parser = clap::value_parser!(u16).range(1..=MedialMesh::MOST_SPHERES as i64))]
    spheres: Option<u16>,
    /// Use as few spheres as give this mean error, a fraction of the diagonal
    #[arg(long, value_name = "FRACTION", group = "source", value_parser = fraction)]
    error: Option<f64>,
    /// Start from this .ma or .mat file
    #[arg(long, value_name = "FILE", group = "source")]
    from: Option<PathBuf>,
    /// Dilate the spheres until they hold every triangle
    #[arg(long)]
    enclose: bool,
    /// The .ma file to write
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// A PNG file to draw it in, beside the surface
    #[arg(long, value_name = "FILE")]
    picture: Option<PathBuf>,
}

fn fraction(text: &str) -> Result<f64, &'static str> {
    let value = text.parse().ok().filter(|value| *value > 0.0 && *value < 1.0);
    value.ok_or("give a number between 0 and 1, such as 0.005")
}

pub fn medial(arguments: &MedialArguments, json: bool) -> Result<(), Failure> {
    for (flag, path, kind) in
        [("out", &arguments.out, "ma"), ("picture", &arguments.picture, "png")]
    {
        let is_other =
            |path: &&PathBuf| !path.extension().is_some_and(|it| it.eq_ignore_ascii_case(kind));
        if let Some(path) = path.as_ref().filter(is_other).filter(|path| path.exists()) {
            let cause = format!("{} exists, and is no .{kind} file", path.display());
            return Err(Failure::bad_input(
                cause,
                &format!("give --{flag} a name that ends in .{kind}"),
            ));
        }
    }
    let solid = MedialSolid::read(&arguments.mesh)?;
    solid.warnings().iter().for_each(warn);
    let mut mesh = match (&arguments.from, arguments.error) {
        (Some(path), _) => MedialMesh::read(path)?,
        (None, Some(error)) => solid.with_error(error),
        (None, None) => solid.with_spheres(arguments.spheres.unwrap_or(DEFAULT_SPHERES).into()),
    };
    let (spheres, mut error) = (mesh.spheres().len(), solid.error(&mesh));
    if arguments.spheres.is_some_and(|asked| usize::from(asked) < spheres) {
        warn(format_args!("the mesh has {spheres} separate parts, and each needs a sphere"));
    }
    if arguments.error.is_some_and(|asked| error.mean > asked) {
        warn(format_args!(
            "{spheres} spheres are the most there can be, and do not reach that error"
        ));
    }
    if arguments.enclose {
        solid.enclose(&mut mesh);
        error = solid.error(&mesh);
    }
    match &arguments.out {
        Some(out) => mesh.write(out)?,
        None => note("The mesh is not saved without --out."),
    }
    if let Some(picture) = &arguments.picture {
        solid.draw(&mesh, picture)?;
    }
    if json {
        return print(format_args!(
            "{:#}",
            json!({ "spheres": spheres, "mean_error": error.mean, "max_error": error.max })
        ));
    }
    print(format_args!(
        "{spheres} spheres, {} edges and {} triangles; {:.2}% of the diagonal off on average, and {:.2}% at most",
        mesh.edges().len(),
        mesh.triangles().len(),
        100.0 * error.mean,
        100.0 * error.max
    ))
}
