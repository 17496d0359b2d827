//! What the plots put into the SVG document, for good data and bad.

use std::collections::HashSet;

use lf_plot::{Axis, Bars, Chart, Error, Figure, HeatMap, Histogram, Panel, Series, Tracks};
use roxmltree::Document;

const BLUE: &str = "#0072B2";
const NAN: f64 = f64::NAN;

fn texts(svg: &str) -> Vec<String> {
    let document = Document::parse(svg).unwrap();
    let nodes = document
        .descendants()
        .filter(|node| node.has_tag_name("text"));
    nodes
        .map(|node| node.text().unwrap().trim().into())
        .collect()
}

/// The points of every element that has `colour` as its `paint`.
fn shapes(svg: &str, paint: &str, colour: &str) -> Vec<Vec<[f64; 2]>> {
    let point = |pair: &str| {
        let (x, y) = pair.split_once(',').unwrap();
        [x.parse().unwrap(), y.parse().unwrap()]
    };
    let document = Document::parse(svg).unwrap();
    let nodes = document
        .descendants()
        .filter(|node| node.attribute(paint) == Some(colour));
    nodes
        .filter_map(|node| {
            Some(
                node.attribute("points")?
                    .split_whitespace()
                    .map(point)
                    .collect(),
            )
        })
        .collect()
}

fn extent(shape: &[[f64; 2]], axis: usize) -> f64 {
    let values = shape.iter().map(|point| point[axis]);
    values.clone().fold(f64::MIN, f64::max) - values.fold(f64::MAX, f64::min)
}

fn every_kind(text: &str, values: &[f64], axis: &Axis) -> [Panel; 5] {
    let values = || values.iter().copied();
    let points = || values().zip(values().rev()).map(|(x, y)| [x, y]);
    let (x, y) = (|| axis.clone(), || axis.clone());
    [
        Chart::new()
            .title(text)
            .x_axis(x())
            .y_axis(y())
            .series(Series::line(text, points()).errors(values()))
            .into(),
        Tracks::new()
            .title(text)
            .x_axis(x())
            .truth([points()])
            .estimates(text, [points()])
            .sensors(points())
            .into(),
        Bars::new(values().map(|_| text))
            .title(text)
            .y_axis(y())
            .series_with_errors(text, values(), values())
            .into(),
        Histogram::new(7)
            .title(text)
            .x_axis(x())
            .y_axis(y())
            .series(text, values())
            .into(),
        HeatMap::new(values(), 1, 0.0..1.0, 0.0..1.0)
            .title(text)
            .colour_bar(x())
            .crosses(text, points())
            .into(),
    ]
}

#[test]
fn user_text_stays_text() {
    let text = "</text><script>&\"'";
    for panel in every_kind(&format!("{text}\0"), &[1.0, 2.0], &Axis::new(text)) {
        let svg = Figure::new(1).panel(panel).to_svg().unwrap();
        assert!(!svg.contains("<script"));
        assert!(texts(&svg).iter().filter(|found| *found == text).count() >= 3);
    }
}

#[test]
fn awkward_data_give_a_plot_or_a_range_error() {
    let awkward = [
        0.0,
        -1.0,
        1.0,
        1.0 + 1e-15,
        1.0 + 1e-10,
        5e-324,
        1e-200,
        1e149,
        f64::MAX,
        NAN,
        f64::INFINITY,
    ];
    for axis in [
        Axis::new("a"),
        Axis::new("a").log(),
        Axis::new("a").range(0.5, 2.0),
    ] {
        for values in awkward.iter().flat_map(|&a| awkward.map(|b| [a, b])) {
            for panel in every_kind("t", &values, &axis) {
                match Figure::new(1).panel_size(240, 180).panel(panel).to_svg() {
                    Ok(svg) => {
                        let broken = ["NaN", "inf", "=\"-0\"", "width=\"-", "height=\"-"];
                        assert!(!broken.iter().any(|word| svg.contains(word)), "{values:?}");
                        assert!(svg.len() < 30_000, "{values:?}");
                    }
                    Err(error) => {
                        assert!(
                            matches!(error, Error::Range { .. }) && values.contains(&f64::MAX),
                            "{values:?}: {error}"
                        );
                    }
                }
            }
        }
    }
}

#[test]
fn a_plot_without_data_says_so() {
    for values in [&[][..], &[NAN]] {
        for panel in every_kind("t", values, &Axis::new("a")) {
            let svg = Figure::new(1).panel(panel).to_svg().unwrap();
            assert!(texts(&svg).contains(&"no data".into()));
        }
    }
}

#[test]
fn ticks_are_round_numbers() {
    let labels = |axis: Axis, low: f64, high: f64| {
        let chart = Chart::new().x_axis(Axis::default().ticks([])).y_axis(axis);
        texts(
            &chart
                .series(Series::line("", [[0.0, low], [1.0, high]]))
                .to_svg()
                .unwrap(),
        )
        .join(" ")
    };
    assert_eq!(
        labels(Axis::default(), -0.1, 0.5),
        "−0.1 0.0 0.1 0.2 0.3 0.4 0.5"
    );
    assert_eq!(labels(Axis::default(), 1.0, 3.0), "1 2 3");
    assert_eq!(
        labels(Axis::default().log(), 0.1, 10.0),
        "0.1 0.2 0.5 1 2 5 10"
    );
    assert_eq!(
        labels(Axis::default().log(), 1e-12, 1.0),
        "10⁻¹² 10⁻¹⁰ 10⁻⁸ 10⁻⁶ 10⁻⁴ 10⁻² 10⁰"
    );
    assert_eq!(
        labels(Axis::default().ticks([2.5, 9.0, 1.0]), 1.0, 3.0),
        "1 2.5"
    );
}

#[test]
fn tracks_have_one_scale_on_both_axes() {
    let svg = Tracks::new()
        .estimates("", [[[0.0, 0.0], [30.0, 0.0], [30.0, 10.0]]])
        .to_svg()
        .unwrap();
    let track = &shapes(&svg, "stroke", BLUE)[0];
    assert!((extent(track, 0) / extent(track, 1) - 3.0).abs() < 0.01);
}

#[test]
fn a_long_track_is_thinned_but_keeps_its_outlier() {
    let track = (0..200_000).map(|i| [f64::from(i), if i == 77_777 { 1e5 } else { 0.0 }]);
    let svg = Tracks::new().estimates("", [track]).to_svg().unwrap();
    let track = &shapes(&svg, "stroke", BLUE)[0];
    assert!(track.len() < 3000);
    assert!((extent(track, 0) / extent(track, 1) - 2.0).abs() < 0.01);
}

#[test]
fn a_missing_value_breaks_the_line() {
    let points = [[0.0, 1.0], [1.0, 2.0], [2.0, NAN], [3.0, 1.0], [4.0, 2.0]];
    let svg = Chart::new()
        .series(Series::curve("", points))
        .to_svg()
        .unwrap();
    assert_eq!(
        shapes(&svg, "stroke", BLUE)
            .iter()
            .map(Vec::len)
            .collect::<Vec<_>>(),
        [2, 2]
    );
}

#[test]
fn twelve_series_look_different() {
    let draw = |style| {
        Chart::new()
            .series(Series::scatter("", [[0.0, 0.0]]).style(style))
            .to_svg()
            .unwrap()
    };
    let without_colour = |svg: String| {
        let svg = svg.replace("#FFFFFF", "white");
        svg.split('#').map(|part| &part[6..]).collect::<String>()
    };
    assert_eq!(
        (0..12)
            .map(draw)
            .map(without_colour)
            .collect::<HashSet<_>>()
            .len(),
        12
    );
}

#[test]
fn bars_stand_on_zero() {
    let svg = Bars::new(["a", "b"])
        .series("", [2.0, 3.0])
        .to_svg()
        .unwrap();
    let bars = shapes(&svg, "fill", BLUE);
    assert!((extent(&bars[1], 1) / extent(&bars[0], 1) - 1.5).abs() < 0.01);
}

#[test]
fn a_histogram_counts_both_ends_of_its_range() {
    let svg = Histogram::new(2)
        .series("", [0.0, 0.6, 0.9, 1.0, NAN])
        .to_svg()
        .unwrap();
    let outline = &shapes(&svg, "fill", BLUE)[0];
    let height = |corner: usize| outline[0][1] - outline[corner][1];
    assert!((height(3) / height(1) - 3.0).abs() < 0.01);
}

#[test]
fn a_heat_map_has_its_first_row_at_the_bottom() {
    let svg = HeatMap::new([0.0, 0.0, NAN, 1.0], 2, 0.0..1.0, 0.0..1.0)
        .to_svg()
        .unwrap();
    assert!(svg.contains(r##"fill="#440154" d="M0 1h2v1H0z""##));
    assert!(svg.contains(r#"d="M1 0h1v1H1z""#));
}

#[test]
fn a_large_heat_map_makes_a_small_file() {
    let values =
        (0..250_000).map(|i| (f64::from(i % 500) / 60.0).sin() * (f64::from(i / 500) / 90.0).cos());
    assert!(
        HeatMap::new(values, 500, 0.0..1.0, 0.0..1.0)
            .to_svg()
            .unwrap()
            .len()
            < 200_000
    );
}

#[test]
fn a_common_legend_is_drawn_once() {
    let chart = |label| Chart::new().series(Series::line(label, [[0.0, 0.0]]));
    let count = |labels: [&'static str; 3]| {
        let svg = Figure::new(2).panels(labels.map(chart)).to_svg().unwrap();
        texts(&svg).iter().filter(|text| *text == "APP").count()
    };
    assert_eq!(count(["APP", "APP", "APP"]), 1);
    assert_eq!(count(["APP", "SIS", "APP"]), 2);
}

#[test]
fn bad_settings_are_errors() {
    let series = Series::line("s", [[1.0, 1.0]]).errors([]);
    assert!(matches!(
        Chart::new().series(series).to_svg(),
        Err(Error::Length { .. })
    ));
    assert!(matches!(
        Bars::new(["a"]).series("s", []).to_svg(),
        Err(Error::Length { .. })
    ));
    for (low, high) in [(2.0, 1.0), (1.0, 1.0), (0.0, 1.0), (NAN, 1.0)] {
        let chart = Chart::new().x_axis(Axis::new("x").log().range(low, high));
        assert!(matches!(chart.to_svg(), Err(Error::Range { .. })));
    }
    for columns in [0, 2] {
        let map = HeatMap::new([1.0; 3], columns, 0.0..1.0, 0.0..1.0);
        assert_eq!(map.to_svg(), Err(Error::Grid { len: 3, columns }));
    }
    let too_small = Figure::new(1).panel(Chart::new()).panel_size(0, 0);
    for figure in [
        Figure::new(1),
        Figure::new(0).panel(Chart::new()),
        too_small,
    ] {
        assert!(matches!(figure.to_svg(), Err(Error::Layout(_))));
    }
    assert!(matches!(Histogram::new(0).to_svg(), Err(Error::Layout(_))));
}
