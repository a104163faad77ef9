//! What one job has said over all its repeats.

use std::fmt;

use serde::Serialize;

use crate::Result;
use crate::measure::{Mark, Reading, Unit};

#[derive(Default, Serialize)]
pub struct Results {
    pub name: String,
    pub lines: Vec<Line>,
    /// Why it was not run, or did not end.
    pub skipped: Option<&'static str>,
    pub error: Option<String>,
    /// Which of the lines the present repeat has said.
    #[serde(skip)]
    said: Vec<bool>,
    #[serde(skip)]
    has_marks: bool,
}

#[derive(Serialize)]
#[serde(untagged)]
pub enum Line {
    Note { note: String },
    Figure(Figure),
}

/// One reading from each repeat.
#[derive(Serialize)]
pub struct Figure {
    pub what: String,
    pub unit: Unit,
    pub median: f64,
    /// The range of the values, as a share of their median.
    spread: Option<f64>,
    pub values: Vec<f64>,
    /// The different hashes of what was computed. There is one, if the work repeats.
    states: Vec<String>,
    mark: Option<Mark>,
    pub holds: Option<bool>,
    pub paper: Option<f64>,
}

impl Results {
    pub fn new(name: String, has_marks: bool) -> Self {
        Self { name, has_marks, ..Self::default() }
    }

    pub fn begin_repeat(&mut self) {
        self.said.fill(false);
    }

    /// Takes in a line of the job's output. It joins the first of the same words that this repeat has
    /// not yet said.
    pub fn add(&mut self, printed: &str) -> Result<&Line> {
        let reading = Reading::parse(printed)?;
        let is_same = |line: &Line| match (line, &reading) {
            (Line::Note { note }, None) => note == printed,
            (Line::Figure(figure), Some(reading)) => figure.what == reading.what,
            _ => false,
        };
        let known = (0..self.lines.len()).find(|&at| !self.said[at] && is_same(&self.lines[at]));
        let at = known.unwrap_or_else(|| {
            self.lines.push(match &reading {
                Some(reading) => Line::Figure(Figure::new(reading, self.has_marks)),
                None => Line::Note { note: printed.to_owned() },
            });
            self.said.push(false);
            self.lines.len() - 1
        });
        self.said[at] = true;
        if let (Line::Figure(figure), Some(reading)) = (&mut self.lines[at], reading) {
            figure.add(reading);
        }
        Ok(&self.lines[at])
    }

    pub fn figures(&self) -> impl Iterator<Item = &Figure> {
        self.lines.iter().filter_map(|line| match line {
            Line::Figure(figure) => Some(figure),
            Line::Note { .. } => None,
        })
    }
}

impl Figure {
    fn new(reading: &Reading, has_mark: bool) -> Self {
        Self {
            what: reading.what.clone(),
            unit: reading.unit,
            median: reading.value(),
            spread: None,
            values: Vec::new(),
            states: Vec::new(),
            mark: reading.mark.filter(|_| has_mark),
            holds: None,
            paper: reading.paper,
        }
    }

    fn add(&mut self, reading: Reading) {
        self.values.push(reading.value());
        self.states.extend(reading.state.filter(|state| !self.states.contains(state)));
        let (mut sorted, count) = (self.values.clone(), self.values.len());
        sorted.sort_by(f64::total_cmp);
        self.median = sorted[(count - 1) / 2].midpoint(sorted[count / 2]);
        let range = sorted[count - 1] - sorted[0];
        self.spread =
            (count > 1).then(|| if range > 0.0 { range / self.median.abs() } else { 0.0 });
        self.holds = self.mark.map(|mark| mark.is_met_by(self.median));
    }
}

impl fmt::Display for Line {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let Figure { what, unit, median, spread, states, mark, holds, paper, .. } = match self {
            Self::Note { note } => return write!(out, "{note}"),
            Self::Figure(figure) => figure,
        };
        let remarks = [
            spread.map(|spread| format!("spread {:>3.0}%", 100.0 * spread)),
            (!states.is_empty()).then(|| format!("state {}", states.join(" or "))),
            mark.zip(*holds)
                .map(|(mark, holds)| format!("{}: {mark}", if holds { "holds" } else { "MISSED" })),
            paper.map(|paper| format!("paper: {}", unit.show(paper).trim_end())),
        ];
        let remarks = Vec::from_iter(remarks.into_iter().flatten()).join("   ");
        write!(out, "{}", format!("  {what:<62}{:>13}   {remarks}", unit.show(*median)).trim_end())
    }
}

#[test]
fn repeats_of_a_line_are_joined_and_its_namesakes_are_not() {
    let mut results = Results::new("test".into(), true);
    for (seconds, state) in [(0.001, "a"), (0.004, "a"), (0.002, "b")] {
        results.begin_repeat();
        let first = Reading::time("a frame", seconds).state(state).mark(Mark::AtMost(0.003));
        let second = Reading::figure("a frame", f64::INFINITY).mark(Mark::AtMost(1.0));
        for line in ["heading".to_owned(), first.to_string(), second.to_string()] {
            results.add(&line).unwrap();
        }
    }
    let words = |line: &Line| Vec::from_iter(line.to_string().split_whitespace()).join(" ");
    assert_eq!(
        Vec::from_iter(results.lines.iter().map(words)),
        [
            "heading",
            "a frame 2.00 ms spread 150% state a or b holds: at most 0.003",
            "a frame inf spread 0% MISSED: at most 1"
        ]
    );
}
