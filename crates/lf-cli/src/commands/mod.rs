//! The subcommands.

mod calibrate;
mod demo;
mod eval;
mod inspect;
mod score;
mod simulate;
mod track;

#[derive(clap::Subcommand)]
pub enum Command {
    Demo(demo::Demo),
    Simulate(simulate::Simulate),
    Track(track::Track),
    Score(score::Score),
    Calibrate(calibrate::Calibrate),
    Eval(eval::Eval),
    Inspect(inspect::Inspect),
}
