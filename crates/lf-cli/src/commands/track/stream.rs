//! Runs a session over a log, into CSV or NPY.

use anyhow::{Context, Result};
use lf_eval::{Delivery, Row, Session};
use lf_io::{EstimateWriter, LogReader, Output, RowWriter, StateLayout};
use lf_models::Model;

use crate::exit::usage;
use crate::progress::Progress;
use crate::report::tell;

pub struct Stream<'a, 'b> {
    pub session: &'a mut Session,
    pub log: LogReader<'b>,
    pub progress: Progress,
    /// Sees every row.
    pub watch: &'a (dyn Fn(&Row) + Sync),
}

/// A row that waits to go into an array.
#[derive(Clone)]
struct Block {
    run: Option<u64>,
    step: u64,
    states: Vec<f64>,
    std: Vec<f64>,
}

impl Stream<'_, '_> {
    /// Answers every frame. Rows are numbered steps unless they come at `ticks`.
    pub fn write(self, output: Output, model: &Model, ticks: bool) -> Result<()> {
        let (shape, layout) = (self.log.shape(), StateLayout::of(model));
        let output = output.with_runs(shape.runs);
        if output.is_array() && self.session.has_census() {
            return Err(usage(
                "an array cannot hold a changing number of targets; write CSV instead",
            ));
        }
        if output.is_array() && shape.steps && !shape.tags && !ticks {
            return self.write_array(EstimateWriter::new(output, &layout)?);
        }
        let format = self.session.row_format(shape);
        let (mut writer, is_live) = (RowWriter::new(output, &format)?, self.log.is_live());
        let encode = |row: &Row, lines: &mut Vec<u8>| {
            format.write(
                lines,
                row.key(),
                row.labels,
                row.belief.states(),
                row.std,
                row.existence,
            );
        };
        self.run(encode, |lines| {
            writer.write(lines)?;
            if is_live {
                writer.flush()?;
            }
            Ok(())
        })?;
        Ok(writer.finish()?)
    }

    fn write_array(self, mut writer: EstimateWriter) -> Result<()> {
        let encode = |row: &Row, blocks: &mut Vec<Block>| {
            blocks.push(Block {
                run: row.run.map_or(Some(0), |name| name.parse().ok()),
                step: row.step.unwrap_or_default(),
                states: row.belief.states().to_vec(),
                std: row.std.to_vec(),
            });
        };
        self.run(encode, |blocks| {
            blocks.iter().try_for_each(|block| {
                let run = block
                    .run
                    .context("an NPY array cannot hold the names of runs; write CSV instead")?;
                Ok(writer.write(run, block.step, &block.states, &block.std)?)
            })
        })?;
        Ok(writer.finish()?)
    }

    fn run<T: Clone + Send>(
        mut self,
        encode: impl Fn(&Row, &mut Vec<T>) + Sync,
        mut write: impl FnMut(&[T]) -> Result<()>,
    ) -> Result<()> {
        let (watch, progress) = (self.watch, &self.progress);
        let encode = |row: &Row, items: &mut Vec<T>| {
            watch(row);
            encode(row, items);
        };
        let tracked = self
            .session
            .track_log(&mut self.log, encode, |delivery: Delivery<T>| {
                if !delivery.notices.is_empty() {
                    progress.suspend(|| tell(&delivery.notices));
                }
                progress.advance_by(delivery.frames);
                write(delivery.items)
            });
        // What led up to an error may well explain it.
        progress.suspend(|| tell(&self.session.take_notices()));
        tracked
    }
}
