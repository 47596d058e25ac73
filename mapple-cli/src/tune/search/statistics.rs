//! Comparisons of costs. A cost is the logarithm of a score, so a difference is a ratio.

use serde::Serialize;

/// The most pairs of runs that an interval is drawn from.
pub const MOST_PAIRS: usize = STUDENT.len() + 1;

/// The 97.5th percentile of Student's t, from 1 degree of freedom up.
const STUDENT: [f64; 29] = [
    12.706, 4.303, 3.182, 2.776, 2.571, 2.447, 2.365, 2.306, 2.262, 2.228, 2.201, 2.179, 2.160,
    2.145, 2.131, 2.120, 2.110, 2.101, 2.093, 2.086, 2.080, 2.074, 2.069, 2.064, 2.060, 2.056,
    2.052, 2.048, 2.045,
];

pub fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

/// How much less one candidate costs than another.
#[derive(Clone, Copy, Debug)]
pub struct Gain {
    pub mean: f64,
    pub error: f64,
    /// Of the spread behind `error`.
    pub freedom: usize,
}

/// A speed-up with its 95% confidence interval.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Ratio {
    pub estimate: f64,
    pub low: f64,
    pub high: f64,
}

impl Gain {
    /// From at least two differences, each between runs that were made side by side.
    pub fn paired(differences: &[f64]) -> Self {
        let (mean, count) = (mean(differences), differences.len());
        let squares: f64 = differences.iter().map(|difference| (difference - mean).powi(2)).sum();
        Self { mean, error: (squares / (count * (count - 1)) as f64).sqrt(), freedom: count - 1 }
    }

    /// In standard errors.
    pub fn certainty(self) -> f64 {
        self.mean / self.error
    }

    pub fn reversed(self) -> Self {
        Self { mean: -self.mean, ..self }
    }

    pub fn ratio(self) -> Ratio {
        let margin = STUDENT[self.freedom.clamp(1, STUDENT.len()) - 1] * self.error;
        let [estimate, low, high] = [0.0, -margin, margin].map(|shift| (self.mean + shift).exp());
        Ratio { estimate, low, high }
    }
}

impl std::fmt::Display for Ratio {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(out, "{:.2}x ({:.2} to {:.2})", self.estimate, self.low, self.high)
    }
}
