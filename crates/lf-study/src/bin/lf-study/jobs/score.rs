//! What is kept of one tracked scene.

use lf_eval::{Mean, SceneScore};
use serde::{Deserialize, Serialize};

/// The figures of a [`SceneScore`] that are the same in every run.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Score {
    pub ospa: f64,
    pub ospa_last: f64,
    pub mse: f64,
    pub mse_last: f64,
    pub lost: f64,
    pub swaps: f64,
    pub coverage: f64,
}

impl Score {
    /// The mean of several passes over one scene.
    pub fn mean(passes: &[SceneScore]) -> Self {
        let mean = |field: fn(&SceneScore) -> f64| Mean::of(passes.iter().map(field)).value;
        Self {
            ospa: mean(|pass| pass.ospa),
            ospa_last: mean(|pass| pass.ospa_last),
            mse: mean(|pass| pass.mse),
            mse_last: mean(|pass| pass.mse_last),
            lost: mean(|pass| pass.lost as f64),
            swaps: mean(|pass| pass.swaps as f64),
            coverage: mean(|pass| Mean::of(pass.coverage.iter().copied()).value),
        }
    }

    pub fn each(scenes: &[SceneScore]) -> Vec<Self> {
        scenes.chunks(1).map(Self::mean).collect()
    }
}
