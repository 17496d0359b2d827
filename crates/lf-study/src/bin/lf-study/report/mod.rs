//! The files that a run ends with: CSV tables, SVG plots and one HTML report.

mod html;

use std::io::Write;

use anyhow::Result;
use lf_io::OutputFile;
use tracing::info;

use crate::args::Args;
use crate::findings::Section;
use crate::findings::claim::Claim;
use crate::findings::table::{Table, row};
use crate::library::Library;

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
            let (wording, tally) = (claim.wording(), claim.tally());
            verdicts += &format!("{wording:<15} {name}: {} ({tally})\n", claim.text);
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

fn claims_table(claims: &[Claim]) -> Table {
    let rows = claims.iter().flat_map(|claim| {
        let head = row! {
            "claim" => claim.text.clone(),
            "source" => if claim.in_paper { "paper" } else { "project" },
            "verdict" => claim.wording(),
            "rule" => claim.rule_text(),
        };
        claim.rows().map(move |case| [head.clone(), case].concat())
    });
    Table::new("claims", "", rows)
}
