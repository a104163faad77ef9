//! A temporary folder in which to run the command as a user would.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value;
use tempfile::TempDir;

/// A block of 27 nodes, falling for two frames. Its last line, 6, is in the body's table.
pub const BLOCK: &str = "[time]
frames = 2

[[body]]
name = \"block\"
shape = { box = [1, 1, 1], cells = [2, 2, 2] }
";

/// A unit cube of quads, with UVs on two of them.
pub const CUBE_OBJ: &str = "v 0 0 0\nv 1 0 0\nv 0 1 0\nv 1 1 0\nv 0 0 1\nv 1 0 1\nv 0 1 1\nv 1 1 1
vt 0.1 0.0\nvt 0.30000000000000004 1.0
f 1/1 5/2 7/1 3/2\nf 2/2 4/2 8/1 6/1\nf 1 2 6 5\nf 3 7 8 4\nf 1 3 4 2\nf 5 6 8 7
";

/// One tet, and a fifth node that nothing uses.
pub const TET_MSH: &str = "$MeshFormat\n2.2 0 8\n$EndMeshFormat
$Nodes\n5\n1 0 0 0\n2 1 0 0\n3 0 1 0\n4 0 0 1\n5 9 9 9\n$EndNodes
$Elements\n1\n1 4 0 1 2 3 4\n$EndElements
";

/// Overrides that leave a script two frames, and a twelfth of the tets of each body that is filled.
pub fn coarsening(script: &str) -> Vec<String> {
    let script: toml::Table = script.parse().unwrap();
    let bodies = script["body"].as_array().unwrap().iter().enumerate();
    let filled =
        bodies.filter(|(_, body)| body.get("shape").and_then(|it| it.get("cells")).is_none());
    let coarse = filled.map(|(index, body)| {
        let tets = body.get("tets").and_then(toml::Value::as_integer).unwrap_or(20_000);
        format!("body.{index}.tets={}", (tets / 12).max(500))
    });
    coarse.chain(["time.frames=2".to_owned()]).collect()
}

pub struct Workshop(TempDir);

pub struct Outcome {
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Workshop {
    /// A folder with `block.toml`, `cube.obj` and `tet.msh`.
    pub fn new() -> Self {
        let workshop = Self(TempDir::new().unwrap());
        workshop.write("block.toml", BLOCK);
        workshop.write("cube.obj", CUBE_OBJ);
        workshop.write("tet.msh", TET_MSH);
        workshop
    }

    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), contents).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    /// The names in a folder that are not hidden, sorted and joined by spaces.
    pub fn list(&self, folder: &str) -> String {
        let entries = fs::read_dir(self.path(folder)).unwrap();
        let mut names: Vec<String> =
            entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.retain(|name| !name.starts_with('.'));
        names.sort();
        names.join(" ")
    }

    /// Runs `sinew` with arguments that are separated by spaces.
    pub fn sinew(&self, arguments: &str) -> Outcome {
        self.sinew_with(&[], arguments)
    }

    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_sinew"));
        command.args(arguments.split_whitespace()).current_dir(&self.0);
        command.env("SINEW_CACHE", self.path(".cache"));
        command
    }

    /// The same, with further variables in its environment.
    pub fn sinew_with(&self, environment: &[(&str, &str)], arguments: &str) -> Outcome {
        let output = self.command(arguments).envs(environment.iter().copied()).output().unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Outcome {
            status: output.status.code(),
            stdout: text(output.stdout),
            stderr: text(output.stderr),
        }
    }
}

impl Outcome {
    /// Asserts the exit status, and that standard error has each of `phrases`.
    #[track_caller]
    pub fn exits(self, status: i32, phrases: &[&str]) -> Self {
        assert_eq!(self.status, Some(status), "{}", self.stderr);
        for phrase in phrases {
            assert!(self.stderr.contains(phrase), "no `{phrase}` in:\n{}", self.stderr);
        }
        self
    }

    #[track_caller]
    pub fn json(self) -> Value {
        serde_json::from_str(&self.exits(0, &[]).stdout).unwrap()
    }
}
