//! One call that tracks a run which is in memory.

use lf_filters::Belief;
use lf_io::{SiteRun, Time};
use lf_models::Scenario;

use super::plan::Plan;
use super::{Frame, Row, Session, SessionOptions, Starts};
use crate::{Error, Tracker};

/// What is reported at each frame of a run.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Tracked {
    /// From that frame and earlier ones.
    pub filtered: Vec<Belief>,
    /// From the whole run. Empty unless it was asked for.
    pub smoothed: Vec<Belief>,
}

/// Tracks `run` as `lflock track` would: from its own start if it has one, or else from the
/// scenario's prior, or else by searching. No silence is too long.
pub fn track_run(
    tracker: &Tracker,
    scenario: &Scenario,
    run: &SiteRun,
    seed: u64,
    smooth: bool,
) -> Result<Tracked, Error> {
    let options = SessionOptions {
        seed,
        smooth,
        starts: run.start().cloned().map_or(Starts::Unknown, Starts::Same),
        silence: Some(f64::INFINITY),
        ..SessionOptions::default()
    };
    let mut plan = Plan::new(scenario, &options, |_| Ok(tracker.clone()))?;
    (plan.keeps_filtered, plan.has_alarms) = (true, false);
    let (mut session, mut tracked) = (Session::following(plan)?, Tracked::default());
    let mut keep = |row: &Row| match row.is_smoothed {
        true => tracked.smoothed.push(row.belief.clone()),
        false => tracked.filtered.push(row.belief.clone()),
    };
    let (length, mut step) = (scenario.model().motion().step_length(), 0);
    for (index, &seconds) in run.times().iter().enumerate() {
        let mut frame = if scenario.follows_time() {
            let time = Time::from_seconds(seconds);
            let refusal = || Error::Unfit(format!("{}: {seconds} is no time", run.name()));
            Frame::at(time.ok_or_else(refusal)?, run.frame(index))
        } else {
            let steps = run
                .interval(index)
                .zip(length)
                .map(|(interval, length)| interval / length);
            step += steps.map_or(1, |steps| steps.round() as u64);
            Frame::step(step, run.frame(index))
        };
        frame.tag = run.tag();
        session.push(&frame.with_run(run.label(), run.name()), &mut keep)?;
    }
    session.finish(keep)?;
    Ok(tracked)
}
