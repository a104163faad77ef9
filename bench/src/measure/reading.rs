//! One figure, as a benchmark's process tells it to the harness: a line of JSON.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::Result;

/// Tells a reading from the notes that a benchmark prints.
const PREFIX: &str = "reading: ";

/// What a figure has to be.
#[derive(Clone, Copy, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Mark {
    AtLeast(f64),
    AtMost(f64),
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Unit {
    Seconds,
    /// A ratio or a count, or whatever the figure's words say.
    Number,
}

#[derive(Serialize, Deserialize)]
#[must_use = "a reading has to be printed"]
pub struct Reading {
    pub what: String,
    /// Of the value, since JSON has no infinity.
    bits: u64,
    pub unit: Unit,
    pub state: Option<String>,
    pub mark: Option<Mark>,
    pub paper: Option<f64>,
}

impl Reading {
    pub fn figure(what: &str, value: f64) -> Self {
        let (what, bits) = (what.to_owned(), value.to_bits());
        Self { what, bits, unit: Unit::Number, state: None, mark: None, paper: None }
    }

    pub fn time(what: &str, seconds: f64) -> Self {
        Self { unit: Unit::Seconds, ..Self::figure(what, seconds) }
    }

    /// A hash of what was computed, so that a speed-up which changes that shows.
    pub fn state(self, hash: &str) -> Self {
        Self { state: Some(hash.to_owned()), ..self }
    }

    pub fn mark(self, mark: Mark) -> Self {
        Self { mark: Some(mark), ..self }
    }

    /// What a paper has for the same, in the same unit.
    pub fn paper(self, figure: impl Into<Option<f64>>) -> Self {
        Self { paper: figure.into(), ..self }
    }

    pub fn print(self) {
        println!("{self}");
    }

    pub fn value(&self) -> f64 {
        f64::from_bits(self.bits)
    }

    /// The reading on a line, unless that is a note.
    pub fn parse(line: &str) -> Result<Option<Self>> {
        Ok(line.strip_prefix(PREFIX).map(serde_json::from_str).transpose()?)
    }
}

impl fmt::Display for Reading {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "{PREFIX}{}", serde_json::json!(self))
    }
}

impl Mark {
    pub fn is_met_by(self, figure: f64) -> bool {
        match self {
            Self::AtLeast(bound) => figure >= bound,
            Self::AtMost(bound) => figure <= bound,
        }
    }
}

impl fmt::Display for Mark {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::AtLeast(bound) => write!(out, "at least {bound}"),
            Self::AtMost(bound) => write!(out, "at most {bound}"),
        }
    }
}

impl Unit {
    /// A value with its unit, which is padded so that the numbers of a column line up.
    pub fn show(self, value: f64) -> String {
        match self {
            Self::Seconds if value >= 10.0 => format!("{value:.1} s "),
            Self::Seconds if value >= 0.01 => format!("{:.1} ms", 1e3 * value),
            Self::Seconds => format!("{:.2} ms", 1e3 * value),
            Self::Number if value.fract() == 0.0 => format!("{value}   "),
            Self::Number => format!("{value:.2}   "),
        }
    }
}
