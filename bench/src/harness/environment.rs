//! The virtual environment that holds the peers.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use crate::Result;

fn checkout() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().expect("this crate is in the workspace's folder")
}

fn folder() -> PathBuf {
    checkout().join("target/peers")
}

pub fn python() -> PathBuf {
    folder().join(if cfg!(windows) { "Scripts/python.exe" } else { "bin/python" })
}

/// Makes the environment, or brings it up to date. Sinew's own package takes minutes to build, so
/// it is left out unless it is needed.
pub fn install(with_sinew: bool) -> Result<()> {
    eprintln!("Installing the peers in {}.", folder().display());
    succeed(
        Command::new("python3").args(["-m", "venv"]).arg(folder()),
        "install Python 3.11 or later, with its venv module",
    )?;
    let mut pip = Command::new(python());
    pip.args(["-m", "pip", "install", "--quiet", "--disable-pip-version-check", "--requirement"]);
    pip.arg(checkout().join("bench/peers/requirements.txt")).args(with_sinew.then(checkout));
    succeed(
        &mut pip,
        "scikit-sparse needs SuiteSparse's headers, such as Debian's libsuitesparse-dev",
    )
}

fn succeed(command: &mut Command, cure: &str) -> Result<()> {
    match command.status() {
        Ok(status) if status.success() => Ok(()),
        Ok(status) => Err(format!("{command:?} failed with {status}; {cure}").into()),
        Err(error) => Err(format!("cannot run {command:?}: {error}; {cure}").into()),
    }
}

/// Whether there is such a Python, and it could import `module`.
pub fn has_module(python: &Path, module: &str) -> bool {
    let probe = format!("import importlib.util; exit(not importlib.util.find_spec('{module}'))");
    let status = Command::new(python).args(["-I", "-c", &probe]).stderr(Stdio::null()).status();
    status.is_ok_and(|status| status.success())
}
