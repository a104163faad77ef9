//! A bar on a terminal, and a line now and then anywhere else.

use std::time::{Duration, Instant};

use indicatif::{HumanDuration, ProgressBar, ProgressStyle};

use crate::console::{note, warn};

const BETWEEN_LINES: Duration = Duration::from_secs(5);

pub struct Progress {
    /// It hides itself where there is no terminal, and still keeps count.
    bar: ProgressBar,
    last_line: Instant,
}

impl Progress {
    /// `label` names one of the `total` things to do.
    pub fn new(label: &'static str, total: usize) -> Self {
        let template = "{prefix} {pos}/{len} {wide_bar:.cyan/blue} {eta} left  {msg}";
        let style = ProgressStyle::with_template(template).expect("the template is well formed");
        let bar = ProgressBar::new(total as u64)
            .with_style(style.progress_chars("━╸─"))
            .with_prefix(label);
        bar.tick();
        Self { bar, last_line: Instant::now() }
    }

    pub fn advance(&mut self, detail: String) {
        let bar = &self.bar;
        bar.set_message(detail.clone());
        bar.inc(1);
        let (done, total) = (bar.position(), bar.length().unwrap_or(0));
        if bar.is_hidden() && done < total && self.last_line.elapsed() > BETWEEN_LINES {
            let line = format!(
                "{} {done}/{total}, {} left  {detail}",
                bar.prefix(),
                HumanDuration(bar.eta())
            );
            note(line.trim_end());
            self.last_line = Instant::now();
        }
    }

    pub fn warn(&self, warning: &str) {
        self.bar.suspend(|| warn(warning));
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}
