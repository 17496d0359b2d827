//! The path-loss law that fits the training tracks, and the scenarios that are built on it.

use anyhow::{Context, Result, ensure};
use lf_io::ScenarioFile;
use lf_models::nalgebra::DMatrix;

use crate::data_set::{Point, Receiver, Track, mean};

/// The uncertainty of a start, which is a measured position at rest.
pub const START_STD: [f64; 4] = [0.1, 0.2, 0.1, 0.2];

/// What a filter assumes besides the law itself.
#[derive(Debug, Clone, Copy)]
pub struct Settings {
    /// The motion's acceleration noise.
    pub sigma: f64,
    /// The sensor noise, as a multiple of the fit's own residuals.
    pub noise: f64,
    /// Whether the noise has the residuals' full covariance, or one deviation for all receivers.
    pub correlated: bool,
    /// The degrees of freedom, if the noise is heavy-tailed.
    pub dof: Option<f64>,
}

/// `reading = power_at_1m − 10 · exponent · log10(distance)`, with one law for all receivers.
#[derive(Clone)]
pub struct PathLoss {
    pub names: Vec<String>,
    pub positions: Vec<[f64; 3]>,
    height: f64,
    power_at_1m: f64,
    exponent: f64,
    /// The residuals' second moments. They hold each receiver's offset as well as its scatter.
    moments: DMatrix<f64>,
}

impl PathLoss {
    /// Fits by least squares.
    pub fn fit(receivers: &[Receiver], tracks: &[Track]) -> Result<Self> {
        let count = receivers.len();
        let mut law = Self {
            names: receivers.iter().map(|at| at.name.clone()).collect(),
            positions: receivers.iter().map(|at| at.position).collect(),
            height: mean(tracks.iter().map(|track| track.height)),
            power_at_1m: 0.0,
            exponent: 0.0,
            moments: DMatrix::identity(count, count),
        };
        let frames = || tracks.iter().flat_map(Track::located);
        let mut pairs = Vec::new();
        for (receiver, name) in law.names.iter().enumerate() {
            let before = pairs.len();
            let all = frames().map(|(at, frame)| (law.loss(receiver, at), frame[receiver].into()));
            pairs.extend(all.filter(|(_, power): &(f64, f64)| !power.is_nan()));
            ensure!(
                pairs.len() > before,
                "{name} hears nothing in the training tracks"
            );
        }
        let loss = mean(pairs.iter().map(|pair| pair.0));
        let power = mean(pairs.iter().map(|pair| pair.1));
        law.exponent = -mean(pairs.iter().map(|(x, y)| (x - loss) * (y - power)))
            / mean(pairs.iter().map(|(x, _)| (x - loss).powi(2)));
        law.power_at_1m = power + law.exponent * loss;
        ensure!(
            law.exponent > 0.0,
            "the training tracks' readings do not fall with distance"
        );

        // A missed reading counts as no residual, which keeps the matrix positive definite.
        let residual = |(at, frame): (Point, &[f32]), receiver: usize| {
            let residual = f64::from(frame[receiver]) - law.expect(receiver, at);
            if residual.is_nan() { 0.0 } else { residual }
        };
        let moment = |a, b| mean(frames().map(|frame| residual(frame, a) * residual(frame, b)));
        law.moments =
            DMatrix::from_fn(count, count, moment) + DMatrix::identity(count, count) * 0.1;
        Ok(law)
    }

    /// `10 log10(distance)`.
    pub fn loss(&self, receiver: usize, at: Point) -> f64 {
        let [x, y, z] = self.positions[receiver];
        let distance = (at[0] - x).hypot(at[1] - y).hypot(self.height - z);
        10.0 * distance.max(0.1).log10()
    }

    /// The reading that the law predicts.
    pub fn expect(&self, receiver: usize, at: Point) -> f64 {
        self.power_at_1m - self.exponent * self.loss(receiver, at)
    }

    /// Where the receivers stand on the floor.
    pub fn locations(&self) -> impl Iterator<Item = Point> {
        self.positions.iter().map(|at| [at[0], at[1]])
    }

    /// A scenario that names no other file.
    pub fn scenario(&self, settings: Settings) -> Result<ScenarioFile> {
        let Self {
            height,
            power_at_1m,
            exponent,
            positions,
            ..
        } = self;
        let moments = &self.moments * settings.noise.powi(2);
        let noise = if settings.correlated {
            let rows = moments
                .row_iter()
                .map(|row| Vec::from_iter(row.iter().copied()));
            format!("covariance = {:.3?}", Vec::from_iter(rows))
        } else {
            format!("noise_std = {:.3}", moments.diagonal().mean().sqrt())
        };
        let tails = settings.dof.map(|dof| format!("noise_dof = {dof:?}"));
        let text = format!(
            "[motion]
            model = 'constant-velocity'
            dt = 1.0
            sigma = {sigma:?}
            [sensor]
            model = 'path-loss'
            names = {names}
            positions = {positions:?}
            target_height = {height:.3}
            power_at_1m = {power_at_1m:.3}
            exponent = {exponent:.4}
            {noise}
            {tails}
            [start]
            std = {START_STD:?}",
            sigma = settings.sigma,
            names = toml::Value::from(self.names.clone()),
            tails = tails.unwrap_or_default(),
        );
        ScenarioFile::parse(&text).context("the fitted scenario is not usable")
    }
}
