//! The report, as one page that needs no other file.

use crate::args::Args;
use crate::findings::Section;
use crate::findings::claim::Claim;
use crate::findings::table::{Row, row};
use crate::library::Library;
use crate::machine;
use crate::settings::Scale;

const TITLE: &str = "Learning Flock: the paper's study, rerun";
/// A longer table starts folded.
const OPEN_ROWS: usize = 20;

pub fn page(args: &Args, library: &Library, sections: &[Section]) -> String {
    let warning = match args.scale {
        Scale::Tiny => {
            "<p><strong>This scale only tests the program. Its figures mean nothing.</strong></p>"
        }
        Scale::Quick => {
            "<p><strong>This scale has few scenes, and cuts all training short.</strong></p>"
        }
        Scale::Standard | Scale::Paper => "",
    };
    format!(
        "<!DOCTYPE html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
         <title>{TITLE}</title>\n<style>\n{style}</style>\n<h1>{TITLE}</h1>\n{warning}\
         <p>Command: <code>{command}</code><br>Hardware: {hardware}. Times are of one thread.<br>\
         In labels, LF is the paper's flock network for the setting, and compact is this \
         project's small one.</p>\n\
         <p>Each claim is split into cases, and each case compares two figures, A and B. Trackers \
         are compared scene by scene, on the scenes that both ran. A case holds if the bad end of the \
         95% interval of B − A is above zero. It fails if the whole interval is below zero, once \
         widened for the number of cases (Bonferroni). Otherwise it is undecided. Any margin is \
         part of B. A claim holds if all its cases do, and fails if one does. \
         Error bars and ± are one standard error.</p>\n{overview}{sections}\
         <h2>Weights</h2>\n{weights}</html>\n",
        style = include_str!("style.css"),
        command = escape(&args.command()),
        hardware = escape(&machine::description()),
        overview = String::from_iter(sections.iter().map(overview)),
        sections = String::from_iter(sections.iter().map(section)),
        weights = weights(library),
    )
}

/// A link to the section, and how its claims fared.
fn overview(section: &Section) -> String {
    let wordings = [
        "reproduced",
        "not reproduced",
        "holds",
        "fails",
        "undecided",
    ];
    let tally = wordings.into_iter().filter_map(|wording| {
        let count = section
            .claims
            .iter()
            .filter(|claim| claim.wording() == wording)
            .count();
        (count > 0).then(|| format!("{wording}: {count}"))
    });
    let (name, title, tally) = (
        &section.name,
        section.title,
        Vec::from_iter(tally).join(", "),
    );
    format!("<div><a href=\"#{name}\">{title}</a> ({tally})</div>\n")
}

fn section(section: &Section) -> String {
    let (name, title) = (&section.name, section.title);
    let mut text = format!("<h2 id=\"{name}\">{title}</h2>\n");
    text += &format!("<p>{}</p>\n", escape(&section.introduction));
    for (in_paper, heading) in [(true, "What the paper claims"), (false, "Beyond the paper")] {
        let claims = section.claims.iter().filter(|own| own.in_paper == in_paper);
        let claims = String::from_iter(claims.map(claim));
        if !claims.is_empty() {
            text += &format!("<h3>{heading}</h3>\n{claims}");
        }
    }
    for plot in &section.plots {
        let (svg, caption) = (&plot.svg, escape(&plot.caption));
        text += &format!("<figure>{svg}<figcaption>{caption}</figcaption></figure>\n");
    }
    for own in &section.tables {
        let summary = format!(
            "{} <code>{name}-{}.csv</code>",
            escape(&own.caption),
            own.name
        );
        text += &details(own.rows.len() <= OPEN_ROWS, &summary, &table(&own.rows));
    }
    text
}

fn claim(claim: &Claim) -> String {
    let summary = format!(
        "<span class=\"verdict {}\">{}</span> {} <span class=\"rule\">(cases: {})</span>",
        claim.verdict().word(),
        claim.wording(),
        escape(&claim.text),
        claim.tally()
    );
    let rule = format!("<p class=\"rule\">{}</p>", escape(&claim.rule_text()));
    let open = claim.cases.len() <= OPEN_ROWS;
    details(
        open,
        &summary,
        &(rule + &table(&Vec::from_iter(claim.rows()))),
    )
}

fn weights(library: &Library) -> String {
    let rows = library.entries().map(|(name, entry)| {
        let provenance = entry.weights.provenance();
        row! {
            "weights" => name,
            "digest" => entry.digest.clone(),
            "filter" => provenance.filter.clone(),
            "training_saw_the_truth" => if provenance.supervised { "yes" } else { "no" },
            "updates" => provenance.updates as usize,
        }
    });
    table(&Vec::from_iter(rows))
}

fn details(open: bool, summary: &str, body: &str) -> String {
    let open = if open { " open" } else { "" };
    format!("<details{open}><summary>{summary}</summary>{body}</details>\n")
}

fn table(rows: &[Row]) -> String {
    let mut text = String::from("<div class=\"scroll\"><table><tr>");
    for (name, _) in rows.first().into_iter().flatten() {
        text += &format!("<th>{}</th>", escape(&heading(name)));
    }
    for row in rows {
        text += "\n<tr>";
        text.extend(
            row.iter()
                .map(|(_, cell)| format!("<td>{}</td>", escape(&cell.text()))),
        );
    }
    text + "</table></div>\n"
}

/// A CSV column's name, for a reader.
fn heading(name: &str) -> String {
    let words = name.split('_').map(|word| match word {
        "a" | "b" | "ospa" | "mse" | "snr" => word.to_uppercase(),
        "minus" => "−".into(),
        "us" => "(µs)".into(),
        word => word.into(),
    });
    Vec::from_iter(words).join(" ")
}

fn escape(text: &str) -> String {
    text.replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
}
