//! What stages and transfers cost, fitted to what they have been measured to take.

use std::collections::BTreeMap;
use std::fmt;
use std::str::FromStr;
use std::sync::Arc;

use super::plan::Bus;
use crate::form::Side;

/// The weight of a frame's measurements, against all that came before.
const NEWS: f64 = 0.5;
/// Sizes must vary by this fraction of their mean to tell a fixed cost from a proportional one.
const LEAST_SPREAD: f64 = 0.1;

/// The line `seconds = fixed + rate × size` of least squares, as the sums that define it: of 1,
/// size, seconds, size² and size × seconds.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Fit([f64; 5]);

impl Fit {
    pub fn add(&mut self, size: f64, seconds: f64) {
        self.merge(Self([1.0, size, seconds, size * size, size * seconds]));
    }

    pub fn merge(&mut self, other: Self) {
        self.0.iter_mut().zip(other.0).for_each(|(sum, term)| *sum += term);
    }

    pub fn slowed(self, factor: f64) -> Self {
        let [count, size, seconds, square, product] = self.0;
        Self([count, size, factor * seconds, square, factor * product])
    }

    /// The mean size and the mean seconds, if there is anything to take them of.
    pub fn means(self) -> Option<(f64, f64)> {
        (self.0[0] > 0.0).then(|| (self.0[1] / self.0[0], self.0[2] / self.0[0]))
    }

    fn weighted(self, weight: f64) -> Self {
        Self(self.0.map(|sum| sum * weight / self.0[0]))
    }

    /// The fixed cost and the rate, neither of them negative.
    fn line(self) -> Option<(f64, f64)> {
        let (size, seconds) = self.means()?;
        let [.., square, product] = self.weighted(1.0).0;
        let (variance, steepest) = (square - size * size, seconds / size.max(1.0));
        let rate = match variance > (LEAST_SPREAD * size).powi(2) {
            true => ((product - size * seconds) / variance).clamp(0.0, steepest),
            false => steepest,
        };
        Some(((seconds - rate * size).max(0.0), rate))
    }

    /// Takes in one frame. Noise only ever adds time, so one that is far faster than was expected
    /// is believed at once.
    fn learn(&mut self, frame: Self) {
        let Some((size, seconds)) = frame.means() else { return };
        let mut blend = frame.weighted(NEWS);
        if self.line().is_some_and(|(fixed, rate)| seconds > 0.5 * (fixed + rate * size)) {
            blend.merge(self.weighted(1.0 - NEWS));
        }
        *self = blend;
    }
}

/// The costs of stages on one CPU and one device, which carry over from run to run.
///
/// As text it is a line for each fit.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Costs {
    /// Caches and occupancy bend the line, so each factor of four in size has a fit of its own.
    stages: BTreeMap<(Arc<str>, Side, i32), Fit>,
    bus: Fit,
}

fn size_class(size: f64) -> i32 {
    (0.5 * size.log2()) as i32
}

impl Costs {
    /// Takes from an earlier run whatever has not been measured in this one.
    pub fn fall_back_on(&mut self, mut earlier: Self) {
        earlier.stages.append(&mut self.stages);
        self.stages = earlier.stages;
        if self.bus.means().is_none() {
            self.bus = earlier.bus;
        }
    }

    pub(crate) fn learn(&mut self, stage: &Arc<str>, side: Side, frame: Fit) {
        if let Some((size, _)) = frame.means() {
            self.stages.entry((stage.clone(), side, size_class(size))).or_default().learn(frame);
        }
    }

    pub(crate) fn learn_bus(&mut self, frame: Fit) {
        self.bus.learn(frame);
    }

    /// The seconds of one call, unless nothing of about that size has been measured.
    pub(crate) fn predict(&self, stage: &Arc<str>, side: Side, size: f64) -> Option<f64> {
        let fit = |step| self.stages.get(&(stage.clone(), side, size_class(size) + step));
        let (fixed, rate) = [0, 1, -1].into_iter().find_map(fit)?.line()?;
        Some(fixed + rate * size)
    }

    pub(crate) fn bus(&self) -> Bus {
        let (latency, seconds_per_byte) = self.bus.line().unwrap_or_default();
        Bus { latency, seconds_per_byte }
    }
}

impl fmt::Display for Costs {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let sums = |fit: &Fit| fit.0.map(|sum| format!("{sum:e}")).join(" ");
        writeln!(out, "{} bus", sums(&self.bus))?;
        for ((stage, side, class), fit) in &self.stages {
            writeln!(out, "{} {} {class} {stage}", sums(fit), side.name())?;
        }
        Ok(())
    }
}

impl FromStr for Costs {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let mut costs = Self::default();
        let mut read = |line: &str| {
            let (mut words, mut fit) = (line.splitn(8, ' '), Fit::default());
            for sum in &mut fit.0 {
                *sum = words.next()?.parse().ok().filter(|sum: &f64| (0.0..1e300).contains(sum))?;
            }
            match words.next()? {
                "bus" => costs.bus = fit,
                side => {
                    let side = Side::BOTH.into_iter().find(|its| its.name() == side)?;
                    let class = words.next()?.parse().ok()?;
                    costs.stages.insert((words.next()?.into(), side, class), fit);
                }
            }
            Some(())
        };
        match text.lines().find(|line| read(line).is_none()) {
            Some(line) => Err(format!("`{line}` is not a cost")),
            None => Ok(costs),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn frame(sizes: &[f64], seconds: impl Fn(f64) -> f64) -> Fit {
        let mut fit = Fit::default();
        sizes.iter().for_each(|&size| fit.add(size, seconds(size)));
        fit
    }

    #[test]
    fn a_line_is_recovered_and_survives_as_text() {
        let (mut costs, stage) = (Costs::default(), Arc::from("a b"));
        costs.learn_bus(frame(&[1e3, 1e5, 1e7], |bytes| 3e-5 + bytes / 8e9));
        costs.learn(&stage, Side::Vulkan, frame(&[1100.0, 3000.0], |size| 0.5 + 1e-3 * size));
        let costs: Costs = costs.to_string().parse().unwrap();
        assert!((costs.bus().latency - 3e-5).abs() < 1e-12);
        assert!((costs.bus().seconds_per_byte * 8e9 - 1.0).abs() < 1e-9);
        assert!((costs.predict(&stage, Side::Vulkan, 5000.0).unwrap() - 5.5).abs() < 1e-9);
        assert_eq!(costs.predict(&stage, Side::Vulkan, 1e6), None);
        assert_eq!(costs.predict(&stage, Side::Cpu, 2000.0), None);
        assert!("1 2 NaN 4 5 bus".parse::<Costs>().is_err());
    }

    #[test]
    fn a_slow_frame_counts_half_and_a_far_faster_one_whole() {
        let (mut costs, stage) = (Costs::default(), Arc::from("a"));
        let mut after = |seconds: f64| {
            costs.learn(&stage, Side::Cpu, frame(&[64.0], |_| seconds));
            costs.predict(&stage, Side::Cpu, 64.0).unwrap()
        };
        assert_eq!([after(1.0), after(9.0), after(1.0)], [1.0, 5.0, 1.0]);
    }
}
