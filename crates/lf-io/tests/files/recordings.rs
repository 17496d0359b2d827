use lf_io::{FrameWriter, InitWriter, Output, Recordings, ScenarioFile, StateLayout, TruthWriter};
use lf_models::Scenario;

use crate::{Folder, assert_fails};

fn two_sensors(start: &str) -> Scenario {
    let text = format!(
        "motion = {{ model = 'constant-velocity', dt = 1, sigma = 0.1 }}
         sensor = {{ model = 'linear', matrix = [[1, 0, 0, 0], [0, 0, 1, 0]], noise_std = 1 }}
         start = {{ {start} }}"
    );
    ScenarioFile::parse(&text).unwrap().build()
}

#[test]
fn a_simulation_reads_back_in_either_format() {
    let scenario = two_sensors("std = 0.5");
    let layout = StateLayout::of(scenario.model());
    let scenes = [1, 2].map(|seed| scenario.simulate(2, 3, seed).unwrap());
    for extension in ["csv", "npy"] {
        let folder = Folder::new();
        let output =
            |stem| Output::file(folder.path().join(format!("{stem}.{extension}")), &[]).unwrap();
        let mut frames = FrameWriter::new(output("frames"), 2, None).unwrap();
        let mut init = InitWriter::new(output("init"), &layout).unwrap();
        let mut truth = TruthWriter::new(output("truth"), &layout).unwrap();
        for (run, scene) in (0..).zip(&scenes) {
            init.write(run, scene.start().states()).unwrap();
            for (index, frame) in scene.frames().enumerate() {
                frames.write(run, index as u64 + 1, frame).unwrap();
                truth
                    .write(run, index as u64 + 1, scene.truth(index))
                    .unwrap();
            }
        }
        frames
            .finish()
            .and(init.finish())
            .and(truth.finish())
            .unwrap();

        let recordings = Recordings::read(folder.path(), &scenario).unwrap();
        assert_eq!((recordings.runs.len(), recordings.inputs.len()), (2, 3));
        for (run, scene) in recordings.runs.iter().zip(&scenes) {
            assert_eq!(run.start(), scene.start());
            assert!(run.frames().eq(scene.frames()));
            assert_eq!(run.true_states(2), Some(scene.truth(2)));
            assert_eq!(
                run.true_positions(2).unwrap(),
                scenario.model().positions_of(scene.truth(2))
            );
        }
    }
}

#[test]
fn runs_may_differ_and_truth_may_be_sparse_positions() {
    let folder = Folder::new();
    folder.put("Frames.CSV", "run,step,a,b\n3,1,1,1\n3,3,1,1\n1,1,1,1\n");
    folder.put("truth.csv", "run,step,x,y\n1,1,5,6\n3,3,7,8\n");
    let runs = Recordings::read(folder.path(), &two_sensors("mean = 2"))
        .unwrap()
        .runs;
    assert_eq!(
        runs.iter()
            .map(|run| (run.label(), run.frames().len()))
            .collect::<Vec<_>>(),
        [(3, 3), (1, 1)]
    );
    assert_eq!(runs[0].start().states(), [2.0; 4]);
    assert_eq!(runs[0].true_positions(2), Some(&[7.0, 8.0][..]));
    assert_eq!(
        (runs[0].true_positions(0), runs[0].true_states(2)),
        (None, None)
    );
}

#[test]
fn a_folder_says_what_it_lacks() {
    let (folder, scenario) = (Folder::new(), two_sensors(""));
    assert_fails(Recordings::read(folder.path(), &scenario), "no frames.csv");
    folder.put("frames.csv", "a,b\n1,2\n");
    assert_fails(Recordings::read(folder.path(), &scenario), "no init.csv");
    folder.put("init.csv", "x,vx,y,vy\n1,2,3,4\n");
    folder.put("truth.csv", "step,target,x,y\n1,0,1,1\n1,1,1,1\n");
    assert_fails(
        Recordings::read(folder.path(), &scenario),
        "has 2 targets, but its start has 1",
    );
    assert!(
        !Recordings::read_without_truth(folder.path(), &scenario)
            .unwrap()
            .runs[0]
            .has_truth()
    );
    folder.put("frames.npy", "");
    assert_fails(
        Recordings::read(folder.path(), &scenario),
        "both frames.csv and frames.npy",
    );
}
