//! The same content as other programs save it.

type Forms = Vec<(&'static str, Vec<u8>)>;

/// Other encodings and line ends, for a text whose comments start with `#`.
pub fn text(clean: &str) -> Forms {
    let utf16 = |text: &str, unit: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(unit).collect();
    let marked = format!("\u{FEFF}{clean}");
    vec![
        ("clean", clean.into()),
        ("byte-order mark", marked.clone().into()),
        (
            "UTF-16 LE",
            utf16(&marked.replace('\n', "\r\n"), u16::to_le_bytes),
        ),
        ("UTF-16 BE", utf16(&marked, u16::to_be_bytes)),
        ("unmarked UTF-16 LE", utf16(clean, u16::to_le_bytes)),
        ("unmarked UTF-16 BE", utf16(clean, u16::to_be_bytes)),
        ("code page", [b"# B\xFCro\n", clean.as_bytes()].concat()),
        ("CRLF", clean.replace('\n', "\r\n").into()),
        ("CR", clean.replace('\n', "\r").into()),
        ("CR CR LF", clean.replace('\n', "\r\r\n").into()),
        ("no last line end", clean.trim_end().into()),
        (
            "blank lines",
            format!("\n{}", clean.replace('\n', "\n  \n\n")).into(),
        ),
        ("code fence", format!("```\n{clean}```\n").into()),
    ]
}

/// Other dialects and layouts of a comma-separated table with a header, each in every encoding.
pub fn table(clean: &str) -> Vec<(String, Vec<u8>)> {
    let (header, rows) = clean.split_once('\n').unwrap();
    let each_row = |change: &dyn Fn(Vec<&str>) -> String| -> String {
        clean
            .lines()
            .map(|line| change(line.split(',').collect()) + "\n")
            .collect()
    };
    let european = |text: &str| text.replace(',', ";").replace('.', ",");
    let bare = ",".repeat(header.matches(',').count());
    let quoted = each_row(&|cells| format!("\"{}\"", cells.join("\", \"")));
    let layouts = [
        ("plain", clean.to_owned()),
        ("semicolons", clean.replace(',', ";")),
        ("decimal commas", european(clean)),
        ("quoted decimal commas", quoted.replace('.', ",")),
        ("tabs", clean.replace(',', "\t")),
        (
            "tabs and decimal commas",
            european(clean).replace(';', "\t"),
        ),
        (
            "padding",
            each_row(&|cells| format!("  {} ", cells.join(" ,  "))),
        ),
        ("padding with tabs", clean.replace(',', ",\t")),
        ("quotes", quoted),
        ("sep line", format!("sep=;\n{}", european(clean))),
        (
            "title",
            format!("Log 3, taken 2024-05-06; west wing\n\n{clean}"),
        ),
        ("padded title", format!("Survey{bare}\n{bare}\n{clean}")),
        ("year as title", format!("2024\n{clean}")),
        (
            "export details",
            format!("Run,7\nRate,10\nName,Ada\n{clean}"),
        ),
        (
            "units",
            format!("{header}\n{}m\n{rows}", bare.replace(',', "m,")),
        ),
        ("comment as header", format!("# {clean}")),
        ("upper case", format!("{}\n{rows}", header.to_uppercase())),
        (
            "reversed",
            each_row(&|cells| cells.into_iter().rev().collect::<Vec<_>>().join(",")),
        ),
        ("trailing delimiter", clean.replace('\n', ",\n")),
        ("empty rows below", format!("{clean}{bare}\n{bare}\n")),
        (
            "notes",
            format!("{header},note\n{}", rows.replace('\n', ",\"a, b;\nc\"\n")),
        ),
        (
            "row index",
            format!(
                ",{header}\n{}",
                rows.lines()
                    .map(|row| format!("7,{row}\n"))
                    .collect::<String>()
            ),
        ),
        ("no header", rows.to_owned()),
        ("no header, title", format!("Survey\n{rows}")),
        ("no header, decimal commas", european(rows)),
        ("no header, trailing delimiter", rows.replace('\n', ",\n")),
    ];
    let mut forms = vec![(
        "title in a code page".into(),
        [b"B\xFCro\n", clean.as_bytes()].concat(),
    )];
    for (layout, table) in layouts {
        forms.extend(
            text(&table)
                .into_iter()
                .map(|(form, bytes)| (format!("{layout}, {form}"), bytes)),
        );
    }
    forms
}
