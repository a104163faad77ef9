//! Times as bars on a logarithmic axis, with their repeats and the paper's figure.

use std::fmt::Write;
use std::path::Path;

use super::{COLOURS, save, text};
use crate::Result;
use crate::measure::Unit;

/// The ends of the axis, and the height of a row.
const LEFT: f64 = 440.0;
const RIGHT: f64 = 900.0;
const ROW: f64 = 20.0;

pub enum Bar {
    Heading(String),
    Time { name: String, median: f64, repeats: Vec<f64>, paper: Option<f64> },
}

/// Draws nothing if there is no time among them.
pub fn draw_times(path: &Path, bars: &[Bar]) -> Result<()> {
    let times = bars.iter().flat_map(|bar| match bar {
        Bar::Heading(_) => Vec::new(),
        Bar::Time { repeats, paper, .. } => repeats.iter().chain(paper).collect(),
    });
    let decades = Vec::from_iter(times.map(|time| time.log10()).filter(|it| it.is_finite()));
    let Some(low) = decades.iter().map(|it| it.floor()).reduce(f64::min) else { return Ok(()) };
    let high = decades.iter().map(|it| it.ceil()).fold(low + 1.0, f64::max);
    let across =
        |time: f64| LEFT + (RIGHT - LEFT) * ((time.log10() - low) / (high - low)).clamp(0.0, 1.0);

    let (mut svg, bottom) = (String::new(), ROW * (bars.len() as f64 + 1.0));
    for seconds in (low as i32..=high as i32).map(|decade| 10_f64.powi(decade)) {
        let x = across(seconds);
        let label = text(x, bottom + 16.0, "middle", &format!("{} s", seconds as f32));
        writeln!(svg, "<path d='M{x:.1} 10V{bottom}' stroke='#ddd'/>{label}")?;
    }
    for (bar, row) in bars.iter().zip(1..) {
        let y = ROW * f64::from(row);
        let (name, median, repeats, paper) = match bar {
            Bar::Heading(words) => {
                writeln!(svg, "<g font-weight='bold'>{}</g>", text(10.0, y + 4.0, "start", words))?;
                continue;
            }
            Bar::Time { name, median, repeats, paper } => (name, *median, repeats, paper),
        };
        writeln!(svg, "{}", text(LEFT - 8.0, y + 4.0, "end", name))?;
        let (end, colour) = (across(median), COLOURS[4]);
        writeln!(svg, "<path d='M{LEFT} {y}H{end:.1}' stroke='{colour}' stroke-width='12'/>")?;
        for x in repeats.iter().copied().map(across) {
            writeln!(svg, "<path d='M{x:.1} {}v12' stroke='black'/>", y - 6.0)?;
        }
        if let Some(x) = paper.map(across) {
            writeln!(svg, "<circle cx='{x:.1}' cy='{y}' r='4' fill='{}'/>", COLOURS[0])?;
        }
        writeln!(svg, "{}", text(RIGHT + 90.0, y + 4.0, "end", &Unit::Seconds.show(median)))?;
    }
    let legend = "bar: the median; stroke: a repeat; dot: the paper";
    writeln!(svg, "{}", text(10.0, bottom + 16.0, "start", legend))?;
    save(path, [RIGHT + 100.0, bottom + 30.0], &svg)
}
