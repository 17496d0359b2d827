//! The report: one HTML page with no scripts, whose plots are inline SVG.

mod plots;

pub(crate) use self::plots::Exhibits;
use crate::Calibration;
use crate::error::Result;
use crate::summary::Rows;

const HEAD: &str = r#"<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8"/>
<meta name="viewport" content="width=device-width, initial-scale=1"/>
<title>Calibration report</title>
<style>
body { font: 15px/1.5 system-ui, sans-serif; color: #222; background: #fff; max-width: 1280px; margin: 2em auto; padding: 0 1em }
h2 { margin: 1.8em 0 0.2em; border-bottom: 1px solid #ccc }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: 0.15em 0.8em; text-align: right; white-space: nowrap; border-bottom: 1px solid #e6e6e6 }
th { position: sticky; top: 0; background: #f2f2f2 }
th:first-child, td:first-child { text-align: left }
.table { display: inline-block; vertical-align: top; max-width: 100%; max-height: 28em; overflow: auto; margin: 0.6em 2.5em 0.6em 0 }
svg { max-width: 100%; height: auto }
</style>
</head>
<body>
<h1>Calibration report</h1>
"#;

pub(crate) fn html(calibration: &Calibration) -> Result<String> {
    let mut page = String::from(HEAD);
    page += "<p>Held-out scores are of data that the fit did not see. A figure after ± is one standard error.</p>\n";
    page.extend(calibration.tables().iter().rev().map(table));
    page += "<ul>\n";
    page.extend(
        calibration
            .notes
            .iter()
            .map(|note| format!("<li>{}</li>\n", escaped(note))),
    );
    page += "</ul>\n";
    for section in calibration.exhibits.sections(calibration)? {
        page += &format!(
            "<h2>{}</h2>\n<p>{}</p>\n{}\n",
            section.title, section.caption, section.svg
        );
    }
    Ok(page + "</body>\n</html>\n")
}

fn table(rows: &Rows) -> String {
    let row = |(index, cells): (usize, &Vec<String>)| {
        let tag = if index == 0 { "th" } else { "td" };
        let cells = cells
            .iter()
            .map(|cell| format!("<{tag}>{}</{tag}>", escaped(cell)));
        format!("<tr>{}</tr>\n", String::from_iter(cells))
    };
    let rows = String::from_iter(rows.iter().enumerate().map(row));
    format!("<div class=\"table\"><table>\n{rows}</table></div>\n")
}

fn escaped(text: &str) -> String {
    let text = text.replace(char::is_control, "\u{FFFD}");
    text.replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
}
