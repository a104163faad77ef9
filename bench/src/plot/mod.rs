//! Plots, as SVG pictures.

mod bars;
mod curves;

use std::path::Path;

pub use self::bars::{Bar, draw_times};
pub use self::curves::{Curve, draw};
use crate::Result;

const COLOURS: [&str; 6] = ["#d1495b", "#00798c", "#edae49", "#30638e", "#66a182", "#8d6a9f"];

fn text(x: f64, y: f64, anchor: &str, words: &str) -> String {
    let words = words.replace('&', "&amp;").replace('<', "&lt;");
    format!("<text x='{x:.0}' y='{y:.0}' text-anchor='{anchor}'>{words}</text>")
}

fn save(path: &Path, [width, height]: [f64; 2], shapes: &str) -> Result<()> {
    let size = format!("width='{width}' height='{height}'");
    let svg = format!(
        "<svg xmlns='http://www.w3.org/2000/svg' {size} font-family='sans-serif' font-size='13'>\n\
         <rect {size} fill='white'/>\n{shapes}</svg>\n"
    );
    Ok(std::fs::write(path, svg)
        .map_err(|error| format!("cannot write {}: {error}", path.display()))?)
}
