//! What is believed of an effect before any run, as a mixture of normal distributions.

/// Each part's weight, mean and standard deviation. The first and last bound a stand-in's spread.
#[derive(Clone, Copy)]
pub struct Prior([(f64, f64, f64); 4]);

impl Prior {
    /// Of one run: most have none, and none makes a run quicker.
    pub const DISTURBANCE: Self =
        Self([(0.9, 0.0, 0.001), (0.03, 0.15, 0.08), (0.05, 0.4, 0.2), (0.02, 0.8, 0.5)]);

    /// Of a decision, which is more than slight with this `chance`. Whatever its `scale`, now and
    /// then one decides the whole run.
    pub const fn effect(scale: f64, chance: f64) -> Self {
        Self([
            (1.0 - chance, 0.0, 0.015 * scale),
            (0.7 * chance, 0.0, 0.12 * scale),
            (0.3 * chance, 0.0, 0.5 * scale),
            (0.003, 0.0, 0.8),
        ])
    }

    /// The normal distribution that stands in for it while there is no evidence.
    pub fn site(self) -> Normal {
        Normal::of(
            self.0
                .map(|(weight, mean, spread)| (weight, Normal { mean, variance: spread * spread })),
        )
    }

    /// The one that, with this evidence, gives what the prior itself would.
    pub fn site_for(self, evidence: Normal) -> Normal {
        let Normal { mean: seen, variance: doubt } = evidence;
        let parts = self.0.map(|(weight, mean, spread)| {
            let (total, off) = (spread * spread + doubt, seen - mean);
            let kept = spread * spread / total;
            let log = weight.ln() - 0.5 * (total.ln() + off * off / total);
            (log, Normal { mean: mean + kept * off, variance: kept * doubt })
        });
        let top = parts.iter().map(|part| part.0).fold(f64::MIN, f64::max);
        let Normal { mean, variance } =
            Normal::of(parts.map(|(log, part)| ((log - top).exp(), part)));
        let precision =
            (1.0 / variance - 1.0 / doubt).clamp(self.0[3].2.powi(-2), self.0[0].2.powi(-2));
        Normal { mean: mean + (mean - seen) / (doubt * precision), variance: 1.0 / precision }
    }
}

#[derive(Clone, Copy)]
pub struct Normal {
    pub mean: f64,
    pub variance: f64,
}

impl Normal {
    /// With the mean and variance of a mixture.
    fn of(parts: [(f64, Self); 4]) -> Self {
        let total: f64 = parts.iter().map(|part| part.0).sum();
        let average =
            |of: &dyn Fn(Self) -> f64| parts.iter().map(|at| at.0 * of(at.1)).sum::<f64>() / total;
        let mean = average(&|part| part.mean);
        Self { mean, variance: average(&|part| part.variance + (part.mean - mean).powi(2)) }
    }

    /// Going only halfway keeps effects that always come together from oscillating.
    pub fn towards(self, other: Self) -> Self {
        let variance = 2.0 / (1.0 / self.variance + 1.0 / other.variance);
        let mean = (self.mean / self.variance + other.mean / other.variance) * variance / 2.0;
        Self { mean, variance }
    }
}
