//! Puts the cut where merges are fewest.
//!
//! Duplicates and strangers make two heaps of merges. The cut slides down the logarithm of their
//! density, held to its start by a spring, and stops in the first valley.

const STEP: f64 = 0.125;
/// Log-odds beyond this either way count as this.
const RANGE: f64 = 16.0;
const BANDWIDTH: f64 = 0.8;
/// A valley counts as empty once its density is below this share of the merges above it.
const EMPTY_SHARE: f64 = 0.03;
/// How far the cut may well move either way, in log-odds.
const REACH_DOWN: f64 = 2.5;
const REACH_UP: f64 = 1.5;

/// The cut, from the log-odds and the weight of each merge.
pub fn find(merges: impl Iterator<Item = (f32, f32)>, start: f64) -> f32 {
    let bin = |log_odds: f64| ((log_odds.clamp(-RANGE, RANGE) + RANGE) / STEP).round() as usize;
    let centre = |bin: usize| bin as f64 * STEP - RANGE;
    let mut counts = vec![0.0; bin(RANGE) + 1];
    merges.for_each(|(log_odds, weight)| counts[bin(log_odds.into())] += f64::from(weight));
    let above = |at: usize| counts[at..].iter().sum::<f64>();
    let energy = |at: usize| {
        let kernel = |(other, count): (usize, &f64)| {
            let distance = (centre(other) - centre(at)) / BANDWIDTH;
            count * libm::exp(-0.5 * distance * distance)
                / (BANDWIDTH * std::f64::consts::TAU.sqrt())
        };
        let density: f64 = counts.iter().enumerate().map(kernel).sum();
        let moved = centre(at) - start;
        let stretch = moved / if moved > 0.0 { REACH_UP } else { REACH_DOWN };
        // Past the last merge the density is low too, but that is no valley. So giving up merges costs.
        let given_up = libm::log((1.0 + above(bin(start))) / (1.0 + above(at))).max(0.0);
        libm::log(1.0 + density + EMPTY_SHARE * above(at)) + (stretch * stretch + given_up) / 2.0
    };
    let mut at = bin(start);
    while (1..counts.len() - 1).contains(&at) {
        let next = if energy(at - 1) < energy(at + 1) { at - 1 } else { at + 1 };
        if energy(next) >= energy(at) {
            break;
        }
        at = next;
    }
    centre(at) as f32
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_cut_leaves_a_heap_for_the_valley_beside_it() {
        let below = find([(-6.0, 5000.0), (0.5, 1000.0)].into_iter(), 0.0);
        assert!((-4.0..-1.0).contains(&below), "{below}");
        let above = find([(-0.5, 5000.0), (6.0, 1000.0)].into_iter(), 0.0);
        assert!((1.0..4.0).contains(&above), "{above}");
    }

    #[test]
    fn with_no_merges_the_cut_stays() {
        assert_eq!(find(std::iter::empty(), 0.0), 0.0);
    }
}
