//! The triangles of a start that crosses, as a file to look at.

use std::path::{Path, PathBuf};
use std::{fs, io};

use crate::console::Failure;

/// The error, with where in `folder` its triangles were written, if it has any.
pub fn explained(error: sinew::Error, folder: &Path) -> Failure {
    let remark = match error.triangles() {
        [] => String::new(),
        triangles => match write(triangles, folder) {
            Ok(path) => format!("\n  note: the triangles are in {}", path.display()),
            Err(cause) => format!("\n  note: cannot write them to {}: {cause}", folder.display()),
        },
    };
    let mut failure = Failure::from(error);
    failure.message += &remark;
    failure
}

/// It replaces no file, and so takes the first name that is free or has these very triangles.
fn write(triangles: &[[[f64; 3]; 3]], folder: &Path) -> io::Result<PathBuf> {
    let corners = triangles.as_flattened().iter().map(|[x, y, z]| format!("v {x} {y} {z}\n"));
    let faces =
        (0..triangles.len()).map(|at| format!("f {} {} {}\n", 3 * at + 1, 3 * at + 2, 3 * at + 3));
    let text: String = corners.chain(faces).collect();
    fs::create_dir_all(folder)?;
    let mut path = folder.join("crossings.obj");
    for number in 2.. {
        if !path.exists() || fs::read(&path)? == text.as_bytes() {
            break;
        }
        path = folder.join(format!("crossings-{number}.obj"));
    }
    fs::write(&path, text).map(|()| path)
}
