//! The scenes that are built in.

use crate::error::{Error, Result, abridged, suggestion};

const SCENES: &[GalleryScene] = &[
    GalleryScene {
        name: "elbow",
        script: include_str!("../gallery/elbow.toml"),
        paper_size: &["body.arm.tets=600_000"],
    },
    GalleryScene {
        name: "press",
        script: include_str!("../gallery/press.toml"),
        paper_size: &["body.jack.tets=300_000"],
    },
    GalleryScene {
        name: "pile",
        script: include_str!("../gallery/pile.toml"),
        paper_size: &[
            "body.slab.tets=60_000",
            "body.ring.tets=60_000",
            "body.sausage.tets=40_000",
            "body.ball.tets=40_000",
        ],
    },
    GalleryScene {
        name: "face",
        script: include_str!("../gallery/face.toml"),
        paper_size: &["body.face.tets=640_000"],
    },
    GalleryScene {
        name: "surgery",
        script: include_str!("../gallery/surgery.toml"),
        paper_size: &["body.lip.tets=470_000"],
    },
    GalleryScene {
        name: "ship",
        script: include_str!("../gallery/ship.toml"),
        paper_size: &["body.ship.tets=482_000"],
    },
    GalleryScene {
        name: "cacti",
        script: include_str!("../gallery/cacti.toml"),
        paper_size: &[
            "body.creature.tets=194_000",
            "body.tall.tets=243_000",
            "body.forked.tets=231_000",
            "body.crooked.tets=140_000",
            "body.post.tets=66_000",
            "body.barrel.tets=47_000",
        ],
    },
    GalleryScene {
        name: "puffer",
        script: include_str!("../gallery/puffer.toml"),
        paper_size: &[
            "body.lower.tets=305_000",
            "body.lower.handles=500",
            "body.lower.shape.union.1.spines={ count = 150, length = 0.2, radius = 0.0055 }",
            "body.upper.tets=305_000",
            "body.upper.handles=500",
            "body.upper.shape.union.1.spines={ count = 150, length = 0.2, radius = 0.0055 }",
        ],
    },
    GalleryScene {
        name: "cactus",
        script: include_str!("../gallery/cactus.toml"),
        paper_size: &["body.cactus.tets=95_000"],
    },
    GalleryScene {
        name: "cards",
        script: include_str!("../gallery/cards.toml"),
        paper_size: &[
            "body.left-a.shape.cells=[2, 24, 12]",
            "body.left-b.shape.cells=[2, 24, 12]",
            "body.right-a.shape.cells=[2, 24, 12]",
            "body.right-b.shape.cells=[2, 24, 12]",
            "body.deck.shape.cells=[2, 24, 12]",
            "body.top-a.shape.cells=[2, 24, 12]",
            "body.top-b.shape.cells=[2, 24, 12]",
        ],
    },
    GalleryScene {
        name: "rods",
        script: include_str!("../gallery/rods.toml"),
        paper_size: &["body.upper.tets=100_000", "body.lower.tets=100_000"],
    },
    GalleryScene {
        name: "ships",
        script: include_str!("../gallery/ships.toml"),
        paper_size: &["body.first.tets=480_000", "body.second.tets=480_000"],
    },
    GalleryScene {
        name: "cylinder",
        script: include_str!("../gallery/cylinder.toml"),
        paper_size: &["body.cylinder.tets=118_000"],
    },
    GalleryScene {
        name: "finger",
        script: include_str!("../gallery/finger.toml"),
        paper_size: &["body.finger.tets=249_000"],
    },
    GalleryScene {
        name: "arm",
        script: include_str!("../gallery/arm.toml"),
        paper_size: &["body.arm.tets=175_000"],
    },
    GalleryScene {
        name: "hand",
        script: include_str!("../gallery/hand.toml"),
        paper_size: &["body.hand.tets=458_000"],
    },
];

/// A built-in scene, which needs no other file.
#[derive(Debug)]
pub struct GalleryScene {
    name: &'static str,
    script: &'static str,
    pub(crate) paper_size: &'static [&'static str],
}

impl GalleryScene {
    /// Every scene of the gallery.
    pub fn all() -> &'static [Self] {
        SCENES
    }

    /// The scene of that name.
    pub fn named(name: &str) -> Result<&'static Self> {
        SCENES.iter().find(|scene| scene.name == name).ok_or_else(|| {
            let names: Vec<&str> = SCENES.iter().map(Self::name).collect();
            Error::bad_input(format!("the gallery has no scene `{}`", abridged(name, 64)))
                .cure(suggestion(name, &names))
        })
    }

    /// What the scene is called.
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// One line on what happens in it.
    pub fn summary(&self) -> &'static str {
        self.script.lines().next().unwrap_or_default().trim_start_matches("# ")
    }

    /// The values of `solver.method` that it runs under, its own first.
    pub fn methods(&self) -> impl Iterator<Item = &'static str> + use<> {
        let lists = self.script.lines().filter_map(|line| line.strip_prefix("# Methods: "));
        lists.flat_map(|list| list.split(", "))
    }

    /// Its script, with comments.
    pub fn script(&self) -> &'static str {
        self.script
    }
}

#[test]
fn every_paper_size_fits_its_script() {
    use crate::error::Source;
    use crate::script::Script;

    for GalleryScene { name, script, paper_size } in SCENES {
        let source = Source { name: (*name).to_owned(), text: (*script).to_owned() };
        assert!(!paper_size.is_empty());
        Script::new(source, paper_size.iter().copied()).unwrap();
    }
}
