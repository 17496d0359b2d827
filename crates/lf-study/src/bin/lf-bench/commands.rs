//! The measures of `lflock` as users run it. Each sample is the mean over one whole run.

use std::cell::Cell;
use std::fs::{self, File};
use std::io::BufWriter;
use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use lf_io::States;

use crate::hall::{self, Hall};
use crate::programs::{Programs, figures, output};
use crate::report::Report;
use crate::report::Target::{self, AtLeast, AtMost};
use crate::timing::{Clock, Side};

const ANCHORS: usize = 10;
const TAGS: usize = 10_000;
/// The readings that each peer is given; the slower one gets a tenth.
const PEER_READINGS: usize = 20_000;

/// A log and its scenario, on disk until this is dropped.
struct Job<'a> {
    programs: &'a Programs,
    scenario: PathBuf,
    log: PathBuf,
    readings: usize,
}

impl<'a> Job<'a> {
    fn new(programs: &'a Programs, anchors: usize, tags: usize, readings: usize) -> Result<Self> {
        let (hall, name) = (Hall::new(anchors), format!("{anchors}-{tags}-{readings}"));
        let scenario = programs.save(&format!("{name}.toml"), &hall.scenario())?;
        let log = programs.file(&format!("{name}.log.csv"))?;
        hall.write_log(File::create(&log)?, tags, readings)?;
        Ok(Self {
            programs,
            scenario,
            log,
            readings,
        })
    }

    fn estimates(&self, threads: usize) -> PathBuf {
        self.log.with_extension(format!("{threads}.csv"))
    }

    /// Times `lflock track` from the log on disk to the estimates on disk, per reading.
    fn side(&self, label: &str, threads: usize) -> Side<'_> {
        Side::new(label, move |_, samples| {
            let mut command = self.programs.current()?;
            command
                .args(["track", "-q", "--threads", &threads.to_string()])
                .arg(&self.log);
            command
                .arg("--scenario")
                .arg(&self.scenario)
                .stdout(File::create(self.estimates(threads))?);
            let began = Instant::now();
            output(&mut command)?;
            samples.record(began.elapsed().as_secs_f64() * 1e6 / self.readings as f64);
            Ok(())
        })
    }
}

impl Drop for Job<'_> {
    fn drop(&mut self) {
        for path in [
            &self.scenario,
            &self.log,
            &self.estimates(1),
            &self.estimates(2),
        ] {
            // Not every job has both sets of estimates.
            let _ = fs::remove_file(path);
        }
    }
}

pub fn against_peers(clock: Clock, programs: &Programs) -> Result<Report> {
    let (long, short) = (
        Job::new(programs, ANCHORS, 1, 1_000_000)?,
        Job::new(programs, ANCHORS, 1, PEER_READINGS)?,
    );
    let script = &programs.save("peers.py", include_str!("peers.py"))?;
    let peer = |label: &str, name: &'static str, readings: usize| {
        let short = &short;
        Side::new(label, move |_, samples| {
            let mut python = programs.python()?;
            python
                .arg(script)
                .arg(name)
                .args([&short.scenario, &short.log])
                .arg(readings.to_string());
            python.args(Hall::position(0, 0.0).map(|coordinate| coordinate.to_string()));
            let [micros, seconds, x, y] = figures(&mut python, ["micros", "seconds", "x", "y"])?;
            samples.record(micros);
            check_on_track(name, seconds, [x, y])
        })
    };
    let sides = vec![
        long.side("lflock track, files included", 1),
        peer("filterpy's EKF, filter only", "filterpy", PEER_READINGS),
        peer(
            "Stone Soup's EKF, filter only",
            "stonesoup",
            PEER_READINGS / 10,
        ),
    ];
    let timings = clock.rounds(3, sides)?;

    clock.rounds(1, vec![short.side("", 1)])?;
    let estimates = States::read(short.estimates(1))?;
    let steps = &estimates.runs()[0].steps;
    let last = steps.last().context("no estimates")?;
    let seconds = last
        .time
        .zip(steps[0].time)
        .map_or(0.0, |(last, first)| last.since(first));
    check_on_track("lflock", seconds, [last.values[0], last.values[2]])?;
    Ok(Report::new(timings)
        .with_ratio(
            "speed-up over filterpy",
            [1, 0],
            Some(AtLeast(10.0, Some(40.0))),
        )
        .with_ratio(
            "speed-up over Stone Soup",
            [2, 0],
            Some(AtLeast(150.0, Some(600.0))),
        ))
}

/// A time counts only if the tracker has done its job.
fn check_on_track(name: &str, seconds: f64, [x, y]: [f64; 2]) -> Result<()> {
    let [east, north] = Hall::position(0, seconds);
    let error = (x - east).hypot(y - north);
    ensure!(error < 0.5, "{name} ended {error:.2} m from the truth");
    Ok(())
}

pub fn many_tags(clock: Clock, programs: &Programs) -> Result<Report> {
    let (one, many) = (
        Job::new(programs, ANCHORS, 1, 500_000)?,
        Job::new(programs, ANCHORS, TAGS, 200 * TAGS)?,
    );
    let sides = vec![
        one.side("1 tag", 1),
        many.side("10,000 tags, 200 readings each", 1),
        many.side("the same, 2 threads", 2),
    ];
    let timings = clock.rounds(2, sides)?;
    ensure!(
        fs::read(many.estimates(1))? == fs::read(many.estimates(2))?,
        "two threads gave another output than one"
    );
    Ok(Report::new(timings)
        .with_ratio("cost of many tags", [1, 0], Some(AtMost(2.0, Some(1.2))))
        .with_ratio(
            "speed-up on two threads, same output",
            [1, 2],
            Some(AtLeast(1.6, Some(1.9))),
        ))
}

pub fn many_anchors(clock: Clock, programs: &Programs) -> Result<Report> {
    let (few, many) = (
        Job::new(programs, ANCHORS, 1, 400_000)?,
        Job::new(programs, 1_000, 1, 400_000)?,
    );
    let timings = clock.rounds(
        3,
        vec![few.side("10 anchors", 1), many.side("1,000 anchors", 1)],
    )?;
    Ok(Report::new(timings).with_ratio(
        "cost of many anchors",
        [1, 0],
        Some(AtMost(1.5, Some(1.1))),
    ))
}

pub fn memory(_: Clock, programs: &Programs) -> Result<Report> {
    let (few, many) = (
        peak_bytes(programs, 2, 10_000)?,
        peak_bytes(programs, TAGS, 50 * TAGS)?,
    );
    let long = peak_bytes(programs, 1, 10_000_000)?;
    Ok(Report::new(Vec::new())
        .with_figure(
            "kB for each of 10,000 live tags",
            (many - few) / TAGS as f64 / 1e3,
            Some(AtMost(32.0, Some(4.0))),
        )
        .with_figure(
            "MB for a live log of ten million readings",
            long / 1e6,
            Some(AtMost(50.0, None)),
        ))
}

/// The most memory that `lflock track` has held by the end of a live log.
fn peak_bytes(programs: &Programs, tags: usize, readings: usize) -> Result<f64> {
    let hall = Hall::new(ANCHORS);
    let mut command = programs.current()?;
    command
        .args(["track", "-", "-q", "--scenario"])
        .arg(programs.save("live.toml", &hall.scenario())?);
    let mut child = command
        .stdin(Stdio::piped())
        .stdout(Stdio::null())
        .spawn()?;
    let mut input = child.stdin.take().context("no pipe")?;
    let written = hall.write_log(
        BufWriter::with_capacity(1 << 16, &mut input),
        tags,
        readings,
    );
    // Asked while the open pipe keeps the process alive, with at most the pipe's content to go.
    let status = fs::read_to_string(format!("/proc/{}/status", child.id()));
    drop(input);
    ensure!(child.wait()?.success(), "lflock failed");
    written?;
    let status = status.context("memory can be measured only on Linux")?;
    let peak = status
        .lines()
        .find_map(|line| line.strip_prefix("VmHWM:")?.strip_suffix("kB"));
    Ok(peak
        .context("the system does not tell the peak memory")?
        .trim()
        .parse::<f64>()?
        * 1024.0)
}

pub fn path_loss_against_release(clock: Clock, programs: &Programs) -> Result<Report> {
    let scenario = programs.save("path-loss.toml", &hall::path_loss_scenario())?;
    let flags = |command: &mut Command| {
        command.args(["--runs", "200", "--scenario"]).arg(&scenario);
    };
    against_release(clock, programs, &flags, AtLeast(3.0, Some(6.0)))
}

pub fn radar_against_release(clock: Clock, programs: &Programs) -> Result<Report> {
    against_release(clock, programs, &ten_targets, AtLeast(1.5, Some(3.0)))
}

pub fn portable_against_release(clock: Clock, programs: &Programs) -> Result<Report> {
    let flags = |command: &mut Command| ten_targets(command.env("LFLOCK_SIMD", "portable"));
    against_release(clock, programs, &flags, AtLeast(1.5, Some(3.0)))
}

fn ten_targets(command: &mut Command) {
    command.args(["--runs", "40", "--scenario", "radar", "--targets", "10"]);
}

/// Compares the mean step and the OSPA that `lflock eval` reports on the same scenes.
fn against_release(
    clock: Clock,
    programs: &Programs,
    flags: &dyn Fn(&mut Command),
    target: Target,
) -> Result<Report> {
    let ospa = [Cell::new(0.0), Cell::new(0.0)];
    let versions = [
        ("released", Programs::released as fn(&_) -> _),
        ("now", Programs::current),
    ];
    let sides = versions
        .into_iter()
        .zip(&ospa)
        .map(|((label, program), ospa)| {
            Side::new(label, move |_, samples| {
                let mut command: Command = program(programs)?;
                flags(command.args(["eval", "-q", "--json", "--threads", "1"]));
                let [step, score] = figures(&mut command, ["step_us", "ospa"])?;
                samples.record(step);
                ospa.set(score);
                Ok(())
            })
        });
    Ok(Report::new(clock.rounds(3, sides.collect())?)
        .with_ratio("speed-up", [0, 1], Some(target))
        .with_figure("OSPA as released", ospa[0].get(), None)
        .with_figure("OSPA now", ospa[1].get(), None))
}
