//! Errors, and the places in the user's input that they point at.

use std::fmt;
use std::path::Path;
use std::sync::Arc;

/// The result of anything in this crate that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Who can put an [`Error`] right.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A script, a mesh or a setting is wrong, or asks for something that is not available.
    BadInput,
    /// The input was accepted, but simulating or writing failed.
    Failure,
}

/// What went wrong. It displays as the place, the cause and, where one is known, the cure.
#[derive(Clone, Debug)]
pub struct Error {
    kind: ErrorKind,
    place: Option<Place>,
    cause: String,
    cure: Option<String>,
    triangles: Box<[[[f64; 3]; 3]]>,
}

impl Error {
    /// Whether the input or the run is at fault.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// The corners of the triangles at fault, when a barrier method is given a start that crosses.
    /// This is for the `sinew` command, and may change.
    #[doc(hidden)]
    pub fn triangles(&self) -> &[[[f64; 3]; 3]] {
        &self.triangles
    }

    pub(crate) fn showing(self, triangles: &[[[f64; 3]; 3]]) -> Self {
        Self { triangles: triangles.into(), ..self }
    }

    pub(crate) fn bad_input(cause: impl Into<String>) -> Self {
        Self {
            kind: ErrorKind::BadInput,
            place: None,
            cause: cause.into(),
            cure: None,
            triangles: Box::default(),
        }
    }

    pub(crate) fn failure(cause: impl Into<String>) -> Self {
        Self { kind: ErrorKind::Failure, ..Self::bad_input(cause) }
    }

    pub(crate) fn cure(self, cure: impl Into<String>) -> Self {
        Self { cure: Some(cure.into()), ..self }
    }

    /// Points at `place`, unless the error already points somewhere.
    pub(crate) fn or_at(self, place: &Place) -> Self {
        Self { place: self.place.or_else(|| Some(place.clone())), ..self }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        if let Some(place) = &self.place {
            write!(out, "{place}: ")?;
        }
        out.write_str(&self.cause)?;
        if let Some(Place::Script { source, offset }) = &self.place {
            let line = source.line_at(*offset);
            let text = source.text.lines().nth(line - 1).unwrap_or("").trim();
            if !text.is_empty() {
                write!(out, "\n{line:>6} | {}", abridged(text, 160))?;
            }
        }
        self.cure.iter().try_for_each(|cure| write!(out, "\n  help: {cure}"))
    }
}

impl std::error::Error for Error {}

/// A script's text, and what to call it in messages.
#[derive(Debug)]
pub(crate) struct Source {
    pub name: String,
    pub text: String,
}

impl Source {
    fn line_at(&self, offset: usize) -> usize {
        1 + self.text.bytes().take(offset).filter(|&byte| byte == b'\n').count()
    }
}

/// Where a piece of input came from.
#[derive(Clone, Debug)]
pub(crate) enum Place {
    /// A byte of a script.
    Script { source: Arc<Source>, offset: usize },
    /// A `KEY=VALUE` given from outside the script.
    Override(Arc<str>),
    /// A file, or a position in one, already in words.
    Described(Arc<str>),
}

impl Place {
    pub fn file(path: &Path) -> Self {
        Self::Described(path.display().to_string().into())
    }

    pub fn line(path: &Path, line: usize) -> Self {
        Self::Described(format!("{}:{line}", path.display()).into())
    }

    pub fn error(&self, cause: impl Into<String>) -> Error {
        Error::bad_input(cause).or_at(self)
    }

    pub fn warning(&self, text: impl fmt::Display) -> String {
        format!("{self}: {text}")
    }
}

impl fmt::Display for Place {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Script { source, offset } => {
                write!(out, "{}:{}", source.name, source.line_at(*offset))
            }
            Self::Override(assignment) => write!(out, "--set {}", abridged(assignment, 160)),
            Self::Described(words) => out.write_str(words),
        }
    }
}

/// The user's text made safe for a terminal: short, and free of control characters.
pub(crate) fn abridged(text: &str, most: usize) -> String {
    let mut characters = text.chars().map(|c| if c.is_control() { ' ' } else { c });
    let mut short: String = characters.by_ref().take(most).collect();
    if characters.next().is_some() {
        short.push('…');
    }
    short
}

/// The cure for a word that is none of `known`: the likeliest one, or else all of them.
pub(crate) fn suggestion(word: &str, known: &[&str]) -> String {
    match likeliest(word, known, 0.6) {
        Some(best) => format!("did you mean `{best}`?"),
        None => format!("use {}", either(known)),
    }
}

/// The one of `known` that is most like `word`, if their likeness, from 0 to 1, reaches `least`.
pub(crate) fn likeliest<'a>(word: &str, known: &[&'a str], least: f64) -> Option<&'a str> {
    let word = abridged(word, 64).to_lowercase();
    let likeness = |candidate: &str| {
        let candidate = candidate.to_lowercase();
        let contained = word.len().min(candidate.len()) >= 4
            && (word.contains(&candidate) || candidate.contains(&word));
        strsim::normalized_damerau_levenshtein(&word, &candidate).max(f64::from(contained) * 0.6)
    };
    let best = known.iter().max_by(|a, b| likeness(a).total_cmp(&likeness(b)));
    best.copied().filter(|best| likeness(best) >= least)
}

/// Lists words as in "`a`, `b` or `c`".
pub(crate) fn either(words: &[&str]) -> String {
    match words {
        [] => String::new(),
        [only] => format!("`{only}`"),
        [others @ .., last] => format!("`{}` or `{last}`", others.join("`, `")),
    }
}
