//! A warmed-up session allocates nothing. This is a binary of its own, for its global allocator.

use lf_eval::{Frame, Request, Scenes, Session, SessionOptions};
use lf_io::ScenarioFile;

const QUIET_HALL: &str = "
[motion]
model = 'constant-velocity'
sigma = 0.3
[sensor]
model = 'range'
positions = [[0, 0], [20, 0], [20, 12], [0, 12]]
noise_std = 0.2
[report]
lag = 0.1
std_scale = 1.5
[simulation]
take_turns = true
unevenness = 0
";

#[test]
fn a_warmed_up_reading_allocates_nothing() {
    let file = ScenarioFile::parse(QUIET_HALL).unwrap();
    let scenes = Scenes::new(file.build(), 3, 0).unwrap();
    for (lag, every) in [(None, None), (Some(1.0), None), (Some(1.0), Some(0.25))] {
        let mut options = SessionOptions::default();
        (options.lag, options.every, options.silence) = (lag, every, Some(5.0));
        let mut session = Session::requested(&Request::default(), &file, &options).unwrap();
        let (mut log, mut rows) = (scenes.begin_log(0).unwrap(), 0);
        while let Some(simulated) = log.advance() {
            let frame =
                Frame::at(simulated.time, simulated.readings).with_tag(simulated.tag.unwrap());
            let used = allocation_counter::measure(|| session.push(&frame, |_| rows += 1).unwrap());
            let seconds = simulated.time.seconds();
            assert!(
                seconds < 20.0 || used.count_total == 0,
                "{options:?} at {seconds} s: {used:?}"
            );
        }
        assert!(rows > 600);
    }
}
