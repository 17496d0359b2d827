//! The measures of whole tracker steps.

use anyhow::Result;
use lf_eval::{FilterKind, Scenes};
use lf_filters::Method;
use lf_models::Scenario;
use lf_simd::Level;

use crate::report::Report;
use crate::report::Target::{AtLeast, AtMost};
use crate::timing::{Clock, Side};
use crate::tracking::{Field, SHORT, WHOLE};

/// The default tracker's weights.
const COMPACT: &str = "compact-radar";

pub fn against_scalar(clock: Clock) -> Result<Report> {
    let field = Field::paper(10, WHOLE)?;
    let sides = vec![field.scalar_side(), field.side(field.plain(Method::App))];
    let target = AtLeast(5.0, Some(10.0));
    Ok(Report::new(clock.race(2.0, sides)?).with_ratio("speed-up", [0, 1], Some(target)))
}

/// Times what `lflock eval` does: simulating, tracking and scoring.
pub fn evaluation_threads(clock: Clock) -> Result<Report> {
    const RUNS: usize = 32;
    let scenes = &Scenes::new(Scenario::paper_radar(), 10, 0)?;
    let tracker = &Field::paper(10, 1)?.flocked(COMPACT)?;
    let side = |threads: usize| -> Result<Side> {
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()?;
        let label = format!("{RUNS} scenes, threads={threads}");
        Ok(Side::new(label, move |_, samples| {
            samples.time(|| pool.install(|| scenes.evaluate(tracker, 0..RUNS, |_| ())))?;
            Ok(())
        }))
    };
    let timings = clock.race(4.0, vec![side(1)?, side(2)?])?;
    Ok(Report::new(timings).with_ratio("speed-up", [0, 1], Some(AtLeast(1.7, Some(1.95)))))
}

pub fn more_particles(clock: Clock) -> Result<Report> {
    let field = Field::paper(10, WHOLE)?;
    let pairs = [Method::App, Method::Joint].map(|method| {
        [100, 1_000].map(|count| field.side(field.plain(method).with_particles(count)))
    });
    let target = Some(AtMost(11.0, None));
    Ok(
        Report::new(clock.race(2.0, pairs.into_iter().flatten().collect())?)
            .with_ratio("growth of app", [1, 0], target)
            .with_ratio("growth of joint", [3, 2], target),
    )
}

pub fn more_targets(clock: Clock) -> Result<Report> {
    let fields = [Field::paper(10, WHOLE)?, Field::tenfold(100, WHOLE)?];
    let pairs = [Method::App, Method::Joint].map(|method| {
        fields
            .each_ref()
            .map(|field| field.side(field.plain(method)))
    });
    let target = Some(AtMost(15.0, Some(11.0)));
    Ok(
        Report::new(clock.race(3.5, pairs.into_iter().flatten().collect())?)
            .with_ratio("growth of app", [1, 0], target)
            .with_ratio("growth of joint", [3, 2], target),
    )
}

pub fn default_tracker(clock: Clock) -> Result<Report> {
    let field = Field::paper(10, WHOLE)?;
    let sides = vec![
        field.side(field.flocked(COMPACT)?),
        field.side(field.plain(Method::App)),
    ];
    let target = AtMost(3.0, Some(1.5));
    Ok(Report::new(clock.race(1.5, sides)?).with_ratio("cost", [0, 1], Some(target)))
}

pub fn every_filter(clock: Clock) -> Result<Report> {
    let fields = [Field::paper(1, WHOLE)?, Field::paper(10, WHOLE)?];
    let sides = fields.iter().flat_map(|field| {
        // The exact Kalman filter needs a linear sensor.
        let filters = FilterKind::all().filter(|filter| *filter != FilterKind::Kalman);
        filters.map(|filter| field.side(field.plain(filter)))
    });
    Ok(Report::new(clock.race(2.0, sides.collect())?))
}

pub fn every_flock(clock: Clock) -> Result<Report> {
    let mut timings = Vec::new();
    for targets in [1, 10] {
        let (whole, short) = (Field::paper(targets, WHOLE)?, Field::paper(targets, SHORT)?);
        timings.extend(clock.race(0.4, vec![whole.side(whole.flocked(COMPACT)?)])?);
        let sides = vec![
            short.side(short.flocked("y1")?),
            short.side(short.flocked("y3")?),
        ];
        timings.extend(clock.race(1.2, sides)?);
    }
    Ok(Report::new(timings))
}

pub fn every_level(clock: Clock) -> Result<Report> {
    let (whole, brief) = (Field::paper(10, WHOLE)?, Field::paper(10, 3)?);
    let mut timings = Vec::new();
    for (field, tracker) in [
        (&whole, whole.plain(Method::App)),
        (&whole, whole.flocked(COMPACT)?),
        (&brief, brief.flocked("y3")?),
    ] {
        let sides = Level::available().map(|level| field.side(tracker.clone()).at(level));
        timings.extend(clock.race(1.3, sides.collect())?);
    }
    Ok(Report::new(timings))
}
