//! The commands and scripts of the README and of `docs/`, on few tets and for few frames.

use std::fs;
use std::path::Path;

use sinew::GalleryScene;

use crate::character::{Character, bend};
use crate::check::{FACES, dart, obj, pc2};
use crate::workshop::{BLOCK, CUBE_OBJ, Workshop, coarsening};

/// How the commands start that are not `sinew`'s. `.ci` and the benchmarks' tests have their own.
const FOREIGN: [&str; 8] = [
    "cargo test ",
    "cargo run --release -p sinew-bench",
    "cargo run --release --features tracy",
    "cc ",
    "export ",
    ".venv/bin/",
    "python3 ",
    "target/peers/bin/",
];

/// Each fenced block of a language, with the name of its page.
fn blocks(language: &str) -> Vec<(String, String)> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("..");
    let pages = fs::read_dir(root.join("docs")).unwrap().map(|entry| entry.unwrap().path());
    let mut blocks = Vec::new();
    for page in
        pages.filter(|path| path.extension() == Some("md".as_ref())).chain([root.join("README.md")])
    {
        let (name, text) =
            (page.file_name().unwrap().display(), fs::read_to_string(&page).unwrap());
        let fenced =
            text.split("```").skip(1).step_by(2).filter_map(|block| block.split_once('\n'));
        let own = fenced.filter(|(its, _)| its.trim() == language);
        blocks.extend(own.map(|(_, block)| (name.to_string(), block.to_owned())));
    }
    assert!(!blocks.is_empty(), "the manual has no `{language}`");
    blocks
}

/// A folder with each file that the manual takes its reader to have.
fn furnished() -> Workshop {
    let workshop = Workshop::new();
    let [walk, run] = [10.0, 20.0].map(|degrees| [bend(0.0), bend(degrees)]);
    let rig = Character::new().with_clip("Walk", "LINEAR", &walk).with_clip("Run", "LINEAR", &run);
    workshop.write("character.glb", rig.text());
    workshop.write("Fox.glb", rig.text().replace("knee", "b_Head_05"));
    for name in ["my_mesh.obj", "hand.obj", "head.obj"] {
        workshop.write(name, CUBE_OBJ);
    }
    workshop.write("smile.obj", CUBE_OBJ.replace("v 1 1 1", "v 1.1 1 1"));
    for (name, height) in [("rest.obj", 1.0), ("walk_1.obj", -0.5)] {
        workshop.write(name, obj(&dart(height), FACES));
    }
    workshop.write("walk.pc2", pc2(&[0.5, -0.5].map(dart)));
    workshop
}

/// A line as a shell would split it, without its comment. The one pattern in the manual has one match.
fn words(line: &str) -> Vec<String> {
    let command = line.split(" #").next().unwrap().trim().trim_end_matches('&');
    let mut words = Vec::new();
    for (part, is_quoted) in command.split('\'').zip([false, true].into_iter().cycle()) {
        match is_quoted {
            true => words.push(part.to_owned()),
            false => words.extend(part.split_whitespace().map(|word| word.replace('*', "1"))),
        }
    }
    words
}

#[test]
fn the_commands_run() {
    let workshop = furnished();
    for (page, block) in blocks("sh") {
        for line in block.lines().filter(|line| !FOREIGN.iter().any(|it| line.starts_with(it))) {
            let starts = ["sinew ", "wait; sinew ", "cargo run --release -- "];
            let arguments = starts.iter().find_map(|start| line.strip_prefix(start));
            let mut words = words(arguments.unwrap_or_else(|| panic!("{page}: unknown `{line}`")));
            if ["run", "compare", "train", "graph"].contains(&&*words[0]) {
                let script = match GalleryScene::named(&words[1]) {
                    Ok(scene) => scene.script().to_owned(),
                    Err(_) if words[1].ends_with(".toml") => workshop.read(&words[1]),
                    Err(_) => "body = [{ tets = 40_000 }]".to_owned(),
                };
                words.extend(coarsening(&script).iter().map(|it| format!("--set={it}")));
            }
            let output = workshop.command("").args(words).output().unwrap();
            let complaint = String::from_utf8_lossy(&output.stderr);
            assert!(output.status.success(), "{page}: `{line}`\n{complaint}");
        }
    }
}

#[test]
fn the_scripts_run() {
    const BODY: &str = "[[body]]\nname = 'head'\ntets = 1500\n";
    const PLACED: &str = "mesh = 'head.obj'\nscale = 0.1\ntranslate = [-0.05, 0, -0.05]\n";
    let workshop = furnished();
    for (page, block) in blocks("toml") {
        // A fragment gets what it is a part of. The frames are long, so as to reach every event.
        let before = match block.lines().next().unwrap() {
            _ if block.contains("[[body]]") => String::new(),
            "[body.shape]" => BODY.to_owned(),
            "keys = [" => format!("{BODY}{PLACED}[[collider]]\nplane.point = [0, -99, 0]\n"),
            _ => format!("{BODY}{PLACED}"),
        };
        let script = before + &block;
        workshop.write("script.toml", &script);
        let mut command = workshop.command("run script.toml --format none");
        command.args(coarsening(&script).iter().map(|it| format!("--set={it}")));
        command.args(block.contains("[[event]]").then_some("--set=time.fps=1"));
        let output = command.output().unwrap();
        let complaint = String::from_utf8_lossy(&output.stderr);
        assert!(
            output.status.success() && !complaint.contains("no effect"),
            "{page}:\n{script}{complaint}"
        );
    }
}

#[test]
fn the_drawn_frame_is_a_part_of_the_real_one() {
    let workshop = Workshop::new();
    workshop.write("held.toml", format!("{BLOCK}pin = [{{ box = [0.1, 1, 1] }}]"));
    let graph = workshop.sinew("graph held.toml").exits(0, &[]).stdout;
    let labels = graph.split("label=\"").skip(1).map(|label| label.trim_start_matches("loop "));
    let mut real = labels.filter_map(|label| label.split([' ', ',', '\\', '"']).next());
    let is_frame = |(_, block): &(String, String)| block.starts_with("begin_frame");
    let (_, drawing) = blocks("text").into_iter().find(is_frame).unwrap();
    for line in drawing.lines() {
        // Its explanation is set off by two spaces.
        let names = line.trim().split("  ").next().unwrap().trim_start_matches("loop ");
        for name in names.split(", ") {
            assert!(real.any(|own| own == name), "`{name}` is not there, or not in that order");
        }
    }
}
