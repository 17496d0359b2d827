//! A folder of recorded runs, read into memory for training.

use std::path::{Path, PathBuf};
use std::slice::ChunksExact;

use lf_models::{Scenario, Start};

use crate::error::{Error, Result};
use crate::format::Format;
use crate::frames::FrameReader;
use crate::limits::VALUES;
use crate::site::Folder;
use crate::states::{StateLayout, States, Tracks};

/// The runs in a folder that holds `frames`, and perhaps `init` and `truth`, as `.csv` or `.npy`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Recordings {
    /// The runs, in the order of the frames file. There is at least one.
    pub runs: Vec<Recording>,
    /// The files that were read, which no output should overwrite.
    pub inputs: Vec<PathBuf>,
    labels_runs: bool,
}

/// One recorded run. Index 0 is its first frame.
#[derive(Clone, Debug)]
pub struct Recording {
    label: u64,
    start: Start,
    first_step: u64,
    frame_size: usize,
    frames: Vec<f32>,
    /// For each frame if there is a truth file, and otherwise empty.
    truth: Vec<Option<Truth>>,
}

#[derive(Clone, Debug)]
struct Truth {
    positions: Vec<f64>,
    states: Option<Vec<f64>>,
}

impl Recordings {
    /// Reads a folder. Without `init`, each run is one target that starts at the scenario's prior.
    pub fn read(folder: impl AsRef<Path>, scenario: &Scenario) -> Result<Self> {
        let mut recordings = Self::read_without_truth(&folder, scenario)?;
        if let Some(path) = Folder::list(folder.as_ref())?.find("truth")? {
            recordings.add_truth(&path, scenario)?;
            recordings.inputs.push(path);
        }
        Ok(recordings)
    }

    /// The same, but never opens `truth`.
    pub fn read_without_truth(folder: impl AsRef<Path>, scenario: &Scenario) -> Result<Self> {
        let (folder, model) = (folder.as_ref(), scenario.model());
        let files = Folder::list(folder)?;
        let lacks = |what: &str| files.fault(&format!("no {what}"));
        let path = files
            .find("frames")?
            .ok_or_else(|| lacks("frames.csv or frames.npy"))?;
        let init_path = files.find("init")?;
        let init = init_path
            .as_ref()
            .map(|path| States::read_init(path, &StateLayout::of(model)));
        let init = init.transpose()?;
        let start = |run: u64| {
            let states = match (&init, scenario.prior()) {
                (Some(init), _) => &init.start(run)?.values,
                (None, Some(prior)) => prior,
                (None, None) => {
                    return Err(lacks("init.csv or init.npy, and the scenario no prior"));
                }
            };
            let file = init_path.as_deref().unwrap_or(folder).display();
            scenario
                .start(states.to_vec())
                .map_err(|error| Error::file(file, format!("run {run}: {error}")))
        };

        let frame_size = model.frame_size();
        let mut reader = FrameReader::open(&path, frame_size, scenario.sensor_names())?;
        let too_many = || {
            Error::file(
                path.display(),
                format!("past the limit of {VALUES} readings"),
            )
        };
        if reader.known_readings().is_some_and(|count| count > VALUES) {
            return Err(too_many());
        }
        let (mut runs, mut count) = (Vec::<Recording>::new(), 0);
        while let Some(frame) = reader.next_frame()? {
            count += frame_size;
            if count > VALUES {
                return Err(too_many());
            }
            match runs.last_mut() {
                Some(run) if !frame.starts_run => run.frames.extend_from_slice(frame.readings),
                _ => runs.push(Recording {
                    label: frame.run,
                    start: start(frame.run)?,
                    first_step: frame.step,
                    frame_size,
                    frames: frame.readings.to_vec(),
                    truth: Vec::new(),
                }),
            }
        }
        let labels_runs = reader.has_runs() && Format::of(&path) == Format::Csv;
        Ok(Self {
            runs,
            labels_runs,
            inputs: [path].into_iter().chain(init_path).collect(),
        })
    }

    fn add_truth(&mut self, path: &Path, scenario: &Scenario) -> Result<()> {
        let model = scenario.model();
        let truth = States::read_truth(path, &StateLayout::of(model))?;
        let whole = truth.is_whole();
        if truth.width() < model.positions().len() {
            return Err(Error::file(
                path.display(),
                "there is no column for the third position",
            ));
        }
        let frames = self.inputs[0].display().to_string();
        let true_runs = truth.runs_for(&Tracks {
            file: &frames,
            labels: self.runs.iter().map(|run| (run.label, None)).collect(),
            labelled: self.labels_runs,
            by_time: false,
        })?;
        for (run, true_run) in self.runs.iter_mut().zip(true_runs.into_iter().flatten()) {
            let steps: Vec<_> = (run.first_step..).take(run.frames().len()).collect();
            for step in truth.steps_for(true_run, &steps, &frames)? {
                let step = step.filter(|step| !step.targets.is_empty());
                if let Some(step) = step.filter(|step| step.targets.len() != run.start.targets()) {
                    let (found, expected) = (step.targets.len(), run.start.targets());
                    let place = format!("run {}, step {}", true_run.run, step.step);
                    let cause =
                        format!("{place} has {found} targets, but its start has {expected}");
                    return Err(Error::file(path.display(), cause));
                }
                run.truth.push(step.map(|step| Truth {
                    positions: if whole {
                        model.positions_of(&step.values)
                    } else {
                        step.values.clone()
                    },
                    states: whole.then(|| step.values.clone()),
                }));
            }
        }
        Ok(())
    }
}

impl Recording {
    /// The run's label in the frames file.
    pub fn label(&self) -> u64 {
        self.label
    }

    /// The start, with the scenario's uncertainty.
    pub fn start(&self) -> &Start {
        &self.start
    }

    /// Every frame, in order, with NaN for a missed reading. There is at least one.
    pub fn frames(&self) -> ChunksExact<'_, f32> {
        self.frames.chunks_exact(self.frame_size)
    }

    /// Whether any frame has truth.
    pub fn has_truth(&self) -> bool {
        self.truth.iter().any(Option::is_some)
    }

    /// The true positions at one frame, target after target, if they were recorded.
    pub fn true_positions(&self, index: usize) -> Option<&[f64]> {
        Some(&self.truth.get(index)?.as_ref()?.positions)
    }

    /// The whole true states at one frame, if more than the positions was recorded.
    pub fn true_states(&self, index: usize) -> Option<&[f64]> {
        self.truth.get(index)?.as_ref()?.states.as_deref()
    }
}
