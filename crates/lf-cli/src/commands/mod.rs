//! The subcommands.

mod eval;

#[derive(clap::Subcommand)]
pub enum Command {
    Eval(eval::Eval),
}
