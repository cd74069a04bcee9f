//! Chart coordinates. They are percentages of the axes, so that a chart scales to any width without
//! JavaScript.

use serde::Serialize;

use super::sweep::{Curve, Curves};
use crate::numbers::grouped;

const MAX_TICKS: usize = 7;
/// A logarithmic axis has no zero, so any smaller value is drawn at this one.
const LEAST_PAIRS_PER_RECORD: f64 = 0.01;
/// The least ratio between the ends of a logarithmic axis. It guarantees at least two ticks.
const LEAST_SPAN: f64 = 5.0;
/// The factor by which a logarithmic axis extends beyond its outermost points.
const MARGIN: f64 = 1.15;

#[derive(Serialize)]
pub struct Chart {
    x_ticks: Vec<Tick>,
    y_ticks: Vec<Tick>,
    /// For each curve, its points as `[x, y]`, measured from the bottom left corner.
    lines: Vec<Vec<[f64; 2]>>,
}

#[derive(Serialize)]
struct Tick {
    at: f64,
    label: String,
}

/// One chart for each family of curves, all on the same axes. With labels they plot recall against
/// pairs per record; without labels, pairs per record against the round.
pub fn on_shared_axes(families: &[Curves]) -> Vec<Chart> {
    let curves = || families.iter().flat_map(|family| &family.curves);
    let points = || curves().flat_map(|curve| &curve.points);
    let pairs = Axis::logarithmic(points().map(|point| point.pairs_per_record));
    let recall = points().filter_map(|point| point.recall).reduce(f64::min).map(Axis::recall_from);
    let rounds = Axis::rounds(curves().map(|curve| curve.points.len()).max().unwrap_or(1));
    let (x, y) = recall.as_ref().map_or((&rounds, &pairs), |recall| (&pairs, recall));
    let line = |curve: &Curve| {
        let coordinates = curve.points.iter().zip(1..).map(|(point, round)| match point.recall {
            Some(recall) => [x.percent_of(point.pairs_per_record), y.percent_of(recall)],
            None => [x.percent_of(f64::from(round)), y.percent_of(point.pairs_per_record)],
        });
        coordinates.collect()
    };
    let chart = |family: &Curves| Chart {
        x_ticks: x.ticks(),
        y_ticks: y.ticks(),
        lines: family.curves.iter().map(line).collect(),
    };
    families.iter().map(chart).collect()
}

struct Axis {
    ends: [f64; 2],
    ticks: Vec<f64>,
    scale: fn(f64) -> f64,
    label: fn(f64) -> String,
}

/// 1, 2 and 5 times the powers of ten, from 0.001 up.
fn tick_values() -> impl Iterator<Item = f64> + Clone {
    (0..15).flat_map(|power| [1, 2, 5].map(|digit| (digit * 10u64.pow(power)) as f64 / 1000.0))
}

fn plain(number: f64) -> String {
    if number < 1.0 { number.to_string() } else { grouped(number as u64) }
}

impl Axis {
    fn logarithmic(values: impl Iterator<Item = f64>) -> Self {
        let values: Vec<_> = values.map(|value| value.max(LEAST_PAIRS_PER_RECORD)).collect();
        let least = values.iter().copied().reduce(f64::min).unwrap_or(1.0);
        let most = values.iter().copied().fold(least, f64::max);
        let widening = (LEAST_SPAN * least / most).sqrt().max(MARGIN);
        let [low, high] = [least / widening, most * widening];
        let is_within = |value: &f64| (low..=high).contains(value);
        let mut ticks: Vec<_> = tick_values().filter(is_within).collect();
        if ticks.len() > MAX_TICKS {
            ticks = tick_values().step_by(3).filter(is_within).collect();
        }
        Self { ends: [low, high], ticks, scale: f64::ln, label: plain }
    }

    fn recall_from(least: f64) -> Self {
        let step = tick_values().find(|step| step * 5.0 >= 1.0 - least).unwrap_or(0.2);
        let steps = (((1.0 - least) / step).ceil() as u32).max(1);
        let ticks: Vec<_> = (0..=steps).rev().map(|at| 1.0 - f64::from(at) * step).collect();
        let label = |share: f64| format!("{}%", (share * 1000.0).round() / 10.0);
        Self { ends: [ticks[0], 1.0], ticks, scale: |share| share, label }
    }

    fn rounds(rounds: usize) -> Self {
        let ticks = (1..=rounds).step_by(rounds.div_ceil(MAX_TICKS)).map(|at| at as f64).collect();
        Self { ends: [0.5, rounds as f64 + 0.5], ticks, scale: |round| round, label: plain }
    }

    fn percent_of(&self, value: f64) -> f64 {
        let [low, high] = self.ends.map(self.scale);
        let share = ((self.scale)(value) - low) / (high - low);
        (share.clamp(0.0, 1.0) * 1000.0).round() / 10.0
    }

    fn ticks(&self) -> Vec<Tick> {
        let tick = |&value| Tick { at: self.percent_of(value), label: (self.label)(value) };
        self.ticks.iter().map(tick).collect()
    }
}
