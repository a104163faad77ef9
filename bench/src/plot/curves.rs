//! Curves of error, on a logarithmic axis.

use std::fmt::Write;
use std::path::Path;

use super::{COLOURS, save, text};
use crate::Result;

/// The corners of the area between the axes.
const LEFT: f64 = 70.0;
const RIGHT: f64 = 470.0;
const TOP: f64 = 40.0;
const BOTTOM: f64 = 320.0;

pub struct Curve {
    pub name: String,
    pub points: Vec<[f64; 2]>,
}

/// The horizontal axis runs from zero to `end`, and the vertical one over whole decades.
pub fn draw(path: &Path, title: &str, (label, end): (&str, f64), curves: &[Curve]) -> Result<()> {
    let shown =
        |curve: &Curve| Vec::from_iter(curve.points.iter().copied().filter(|it| it[0] <= end));
    let heights = || curves.iter().flat_map(shown).map(|point| point[1].log10());
    let (low, high) = (heights().fold(0.0, f64::min).floor(), heights().fold(0.0, f64::max).ceil());
    let across = |value: f64| LEFT + (RIGHT - LEFT) * value / end;
    let up = |decades: f64| BOTTOM + (TOP - BOTTOM) * (decades - low) / (high - low);
    let mut svg = String::new();
    writeln!(svg, "{}", text(LEFT, TOP - 18.0, "start", title))?;
    writeln!(svg, "{}", text(across(0.5 * end), BOTTOM + 38.0, "middle", label))?;
    for decade in low as i32..=high as i32 {
        let (y, value) = (up(decade.into()), format!("{}", 10_f32.powi(decade)));
        writeln!(
            svg,
            "<path d='M{LEFT} {y:.1}H{RIGHT}' stroke='#ddd'/>{}",
            text(LEFT - 8.0, y + 4.0, "end", &value)
        )?;
    }
    for value in (0..=4).map(|quarter| f64::from(quarter) * end / 4.0) {
        writeln!(svg, "{}", text(across(value), BOTTOM + 18.0, "middle", &value.to_string()))?;
    }
    for ((curve, colour), row) in curves.iter().zip(COLOURS).zip(0..) {
        let place = |[x, y]: [f64; 2]| format!("{:.1},{:.1}", across(x), up(y.log10()));
        let (points, y) =
            (Vec::from_iter(shown(curve).into_iter().map(place)), TOP + 22.0 * f64::from(row));
        // Later curves are thinner, so that one does not hide another that it follows.
        let width = if row == 0 { 4 } else { 2 };
        writeln!(
            svg,
            "<path d='M{} M{} {y}h20' fill='none' stroke='{colour}' stroke-width='{width}'/>{}",
            points.join(" "),
            RIGHT + 15.0,
            text(RIGHT + 42.0, y + 4.0, "start", &curve.name)
        )?;
    }
    save(path, [700.0, 370.0], &svg)?;
    println!("  drawn in {}", path.display());
    Ok(())
}
