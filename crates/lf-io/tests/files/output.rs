use std::fs;
use std::io::{self, Write};

use lf_io::{EstimateWriter, FrameReader, FrameWriter, Output, OutputFile, States, TruthWriter};

use crate::{Folder, assert_fails, collect, planar};

#[test]
fn frames_and_their_names_read_back_exactly() {
    let folder = Folder::new();
    let names = ["=SUM(A1)", "a, \"b\"; c", "'-x", "-5", "Küche"].map(String::from);
    let readings = [
        0.1,
        f32::MIN_POSITIVE,
        f32::NAN,
        f32::MAX,
        f32::NEG_INFINITY,
    ];
    for name in ["frames.csv", "frames.npy"] {
        let path = folder.path().join(name);
        let mut writer =
            FrameWriter::new(Output::file(&path, &[]).unwrap(), 5, Some(&names)).unwrap();
        writer.write(0, 1, &readings).unwrap();
        writer.finish().unwrap();
        let expected = readings
            .map(|value| (!value.is_nan()).then_some(value))
            .to_vec();
        assert_eq!(
            collect(FrameReader::open(path, 5, Some(&names))).unwrap(),
            [(0, 1, expected)]
        );
    }
    let text = fs::read_to_string(folder.path().join("frames.csv")).unwrap();
    assert!(text.starts_with("run,step,\"'=SUM(A1)\","), "{text}");
}

#[test]
fn estimates_read_back_exactly_here_and_in_another_npy_reader() {
    let folder = Folder::new();
    let (means, std) = (
        [0.1 + 0.2, 1e-300, -5.0, 1e21, 1.0, 2.0, 3.0, 4.0],
        [0.5; 8],
    );
    for name in ["estimates.csv", "estimates.npy"] {
        let path = folder.path().join(name);
        let mut writer = EstimateWriter::new(Output::file(&path, &[]).unwrap(), &planar()).unwrap();
        for step in 1..=3 {
            writer.write(0, step, &means, &std).unwrap();
        }
        writer.finish().unwrap();
        let estimates = States::read_estimates(path, &planar()).unwrap();
        let last = &estimates.runs()[0].steps[2];
        assert_eq!(
            (last.step, &last.values[..], &last.std[..]),
            (3, &means[..], &std[..])
        );
    }
    let array =
        npyz::NpyFile::new(fs::File::open(folder.path().join("estimates.npy")).unwrap()).unwrap();
    assert_eq!(array.shape(), [1, 3, 2, 8]);
    assert_eq!(
        array.into_vec::<f64>().unwrap()[..8],
        [&means[..4], &std[..4]].concat()
    );
}

#[test]
fn a_flushed_stream_has_the_rows_so_far() {
    let folder = Folder::new();
    let path = folder.path().join("live.csv");
    let output = Output::csv(fs::File::create(&path).unwrap(), "live").with_runs(false);
    let mut writer = EstimateWriter::new(output, &lf_io::StateLayout::new(["x"])).unwrap();
    writer.label_targets(&[7]);
    writer.write(0, 1, &[1.5], &[0.25]).unwrap();
    writer.flush().unwrap();
    assert_eq!(
        fs::read_to_string(path).unwrap(),
        "step,target,x,x_std\n1,7,1.5,0.25\n"
    );
    assert_fails(writer.write(1, 1, &[1.5], &[0.25]), "a second run");
}

#[test]
fn a_closed_pipe_is_recognised() {
    let (reader, writer) = io::pipe().unwrap();
    drop(reader);
    let mut writer = FrameWriter::new(Output::csv(writer, "pipe"), 1, None).unwrap();
    assert!(writer.flush().unwrap_err().is_broken_pipe());
}

#[test]
fn what_is_no_array_is_refused_and_leaves_no_file() {
    let folder = Folder::new();
    let start = || {
        let output = Output::file(folder.path().join("truth.npy"), &[]).unwrap();
        let mut writer = TruthWriter::new(output, &planar()).unwrap();
        writer.write(0, 1, &[0.0; 4]).unwrap();
        writer
    };
    assert_fails(
        start().write(0, 2, &[0.0; 8]),
        "different numbers of targets",
    );
    assert_fails(start().write(0, 2, &[0.0; 3]), "do not make rows of 4");
    assert_fails(start().write(0, 3, &[0.0; 4]), "steps other than");
    let mut ragged = start();
    (1..=2).for_each(|step| ragged.write(1, step, &[0.0; 4]).unwrap());
    assert_fails(ragged.finish(), "runs of different lengths");
    assert_eq!(folder.path().read_dir().unwrap().count(), 0);
}

#[test]
fn a_file_is_replaced_only_on_commit() {
    let folder = Folder::new();
    let path = folder.put("out.csv", "old");
    let mut file = OutputFile::create(&path, &[]).unwrap();
    file.write_all(b"new").and_then(|()| file.flush()).unwrap();
    assert_eq!(fs::read(&path).unwrap(), b"old");
    assert_eq!(folder.path().read_dir().unwrap().count(), 1);
    file.commit().unwrap();
    assert_eq!(fs::read(&path).unwrap(), b"new");
    assert_fails(
        OutputFile::create(folder.path().join("absent/out.csv"), &[]),
        "there is no folder",
    );
    assert_fails(
        OutputFile::create(&path, std::slice::from_ref(&path)),
        "also the input",
    );
}

#[cfg(unix)]
#[test]
fn links_permissions_and_special_files_are_respected() {
    use std::os::fd::AsRawFd;
    use std::os::unix::fs::{PermissionsExt, symlink};

    let folder = Folder::new();
    let inputs = [folder.put("input", "old")];
    let [soft, hard, new] = ["soft", "hard", "new"].map(|name| folder.path().join(name));
    symlink("input", &soft)
        .and_then(|()| fs::hard_link(&inputs[0], &hard))
        .unwrap();
    assert_fails(OutputFile::create(&soft, &inputs), "also the input");
    assert_fails(OutputFile::create(&hard, &inputs), "also the input");

    let mode = |path| fs::metadata(path).unwrap().permissions().mode() & 0o777;
    OutputFile::save(&new, &[], b"").unwrap();
    assert_eq!(mode(&new), mode(&inputs[0]));
    fs::set_permissions(&inputs[0], PermissionsExt::from_mode(0o640)).unwrap();
    OutputFile::save(&soft, &[], b"new").unwrap();
    assert!(soft.is_symlink());
    assert_eq!(
        (fs::read(&inputs[0]).unwrap(), mode(&inputs[0])),
        (b"new".to_vec(), 0o640)
    );

    // As `/dev/stdout` is after `>> log`.
    let log = folder.put("log", "first ");
    let redirected = fs::File::options().append(true).open(&log).unwrap();
    OutputFile::save(
        format!("/dev/fd/{}", redirected.as_raw_fd()),
        &[],
        b"second",
    )
    .unwrap();
    assert_eq!(fs::read(log).unwrap(), b"first second");
}
