//! The files that a run ends with: CSV tables, SVG plots and one HTML report.

mod html;
mod table;

use std::io::Write;

use anyhow::Result;
use lf_io::OutputFile;
use tracing::info;

use crate::args::Args;
use crate::claim::Claim;
use crate::library::Library;
pub use table::{Cell, Table};

/// What one experiment has to show.
#[derive(Default)]
pub struct Section {
    /// The experiment's name, which starts the name of each of its files.
    pub name: String,
    pub title: &'static str,
    pub introduction: String,
    pub claims: Vec<Claim>,
    pub plots: Vec<Plot>,
    pub tables: Vec<Table>,
}

pub struct Plot {
    name: &'static str,
    caption: String,
    svg: String,
}

impl Plot {
    pub fn new(name: &'static str, caption: impl Into<String>, svg: String) -> Self {
        let caption = caption.into();
        Self { name, caption, svg }
    }
}

/// Writes every file into the output folder, and prints the verdicts.
pub fn write(args: &Args, library: &Library, sections: &[Section]) -> Result<()> {
    let save = |name: &str, bytes: &[u8]| OutputFile::save(args.out.join(name), &[], bytes);
    let mut verdicts = String::new();
    for section in sections {
        let name = &section.name;
        for plot in &section.plots {
            save(&format!("{name}-{}.svg", plot.name), plot.svg.as_bytes())?;
        }
        for table in section
            .tables
            .iter()
            .chain([&claims_table(&section.claims)])
        {
            save(&format!("{name}-{}.csv", table.name), &table.to_csv()?)?;
        }
        for claim in &section.claims {
            verdicts += &format!("{:<15} {name}: {}\n", claim.wording(), claim.text);
        }
    }
    save(
        "report.html",
        html::page(args, library, sections).as_bytes(),
    )?;
    // A closed pipe is no reason to fail a finished run.
    let _ = std::io::stdout().write_all(verdicts.as_bytes());
    info!("wrote {}", args.out.join("report.html").display());
    Ok(())
}

/// The figures behind each case of a claim.
fn case_rows(claim: &Claim) -> impl Iterator<Item = Vec<(String, Cell)>> {
    let cases = claim.cases.iter().zip(claim.verdicts());
    cases.map(|((name, case), verdict)| {
        table::row! {
            "case" => name.clone(),
            "a" => case.a,
            "b" => case.b,
            "b_minus_a" => case.gap,
            "samples" => case.gap.count,
            "outcome" => verdict.word(),
        }
    })
}

fn claims_table(claims: &[Claim]) -> Table {
    let rows = claims.iter().flat_map(|claim| {
        let head = table::row! {
            "claim" => claim.text.clone(),
            "source" => if claim.in_paper { "paper" } else { "project" },
            "verdict" => claim.wording(),
            "rule" => claim.rule_text(),
        };
        case_rows(claim).map(move |case| [head.clone(), case].concat())
    });
    Table::new("claims", "", rows)
}

pub(crate) use table::row;
