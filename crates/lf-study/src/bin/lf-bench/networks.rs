//! The measures of the paper's networks alone. A pass takes a flock in, and gives the corrected
//! particles and normalised weights out.

use anyhow::{Context as _, Result};
use lf_filters::{Context, Correction, Flock, Method};
use lf_infer::{FlockNet, Weights};
use lf_net::{Batch, Network};
use tch::{Device, Kind, Tensor};

use crate::report::Report;
use crate::report::Target::AtLeast;
use crate::timing::{Clock, Side};
use crate::tracking::{Field, SHORT, shipped};

/// The rows and the width of the matrix product that shows LibTorch at its best.
const ROWS: i64 = 1_000;
const WIDTH: i64 = 192;

pub fn y1(clock: Clock) -> Result<Report> {
    let (weights, flock) = (shipped("y1")?, typical_flock(1)?);
    let sides = vec![
        on_libtorch(&weights, &flock, 100)?,
        in_rust("lf-infer", FlockNet::new(&weights), &flock, 100),
    ];
    let target = AtLeast(3.0, Some(6.0));
    Ok(Report::new(clock.race(1.5, sides)?).with_ratio("speed-up", [0, 1], Some(target)))
}

pub fn y3(clock: Clock) -> Result<Report> {
    let (weights, flock) = (shipped("y3")?, typical_flock(10)?);
    let net = FlockNet::new(&weights);
    let sides = vec![
        on_libtorch(&weights, &flock, 5)?,
        in_rust("lf-infer", net.clone(), &flock, 5),
        in_rust("lf-infer, threads=2", net.with_threads(2), &flock, 5),
        matrix_product(40),
    ];
    let report = Report::new(clock.race(5.0, sides)?);

    let in_pass = weights
        .architecture()
        .multiplications(flock.targets(), flock.particles())?;
    let rate = in_pass as f64 / report.median(1) / 1e3;
    let best_rate = (ROWS * WIDTH * WIDTH) as f64 / report.median(3) / 1e3;
    Ok(report
        .with_ratio("speed-up", [0, 1], Some(AtLeast(1.1, Some(1.5))))
        .with_ratio("speed-up from a second thread", [1, 2], None)
        .with_figure("multiplications per ns in lf-infer", rate, None)
        .with_figure("multiplications per ns in the product", best_rate, None)
        .with_figure(
            "share of that rate",
            rate / best_rate,
            Some(AtLeast(0.7, Some(0.9))),
        ))
}

fn typical_flock(targets: usize) -> Result<Flock> {
    let field = Field::paper(targets, SHORT)?;
    let scene = field.scene(0);
    let mut filter = field.plain(Method::AppPublished).build(scene.start(), 0)?;
    for frame in scene.frames() {
        filter.step(frame)?;
    }
    filter
        .flock()
        .cloned()
        .context("the filter has no particles")
}

fn in_rust<'a>(label: &str, mut net: FlockNet, flock: &'a Flock, calls: usize) -> Side<'a> {
    let mut corrected = flock.clone();
    Side::repeating(label, calls, move |samples| {
        samples.time(|| {
            corrected.copy_from(flock);
            net.correct(&mut corrected, &Context::default());
            corrected.normalise()
        });
        Ok(())
    })
}

fn on_libtorch<'a>(weights: &'a Weights, flock: &'a Flock, calls: usize) -> Result<Side<'a>> {
    let network = Network::new(weights, Device::Cpu)?;
    let pass = move || -> Result<_> {
        let mut batch = Batch::new(weights.architecture());
        batch.push(flock, None)?;
        let corrected = network.forward(&batch)?;
        Ok((corrected.states(), corrected.weights()))
    };
    Ok(Side::repeating(
        "lf-net on LibTorch",
        calls,
        move |samples| tch::no_grad(|| samples.time(&pass)).map(drop),
    ))
}

fn matrix_product(calls: usize) -> Side<'static> {
    let [left, right, product] =
        [ROWS, WIDTH, ROWS].map(|rows| Tensor::randn([rows, WIDTH], (Kind::Float, Device::Cpu)));
    let label = format!("LibTorch's {ROWS}×{WIDTH}×{WIDTH} product");
    Side::repeating(&label, calls, move |samples| {
        Ok(samples.time(|| left.f_mm_out(&product, &right)).map(drop)?)
    })
}
