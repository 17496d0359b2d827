//! The linear assignment problem, by shortest augmenting paths (the Hungarian method).

#[derive(Clone, Copy, Default)]
struct Column {
    row: Option<usize>,
    potential: f64,
    /// The least reduced cost of reaching this column in the current search.
    slack: f64,
    /// The column before this one on that path; `None` straight from the new row.
    previous: Option<usize>,
    reached: bool,
}

/// Gives every row its own column at the least total cost, in `O(rows² · columns)` time, and
/// yields the `(row, column)` pairs.
///
/// `costs` is row-major and finite, with no more rows than columns, and `width` is not 0.
pub(crate) fn solve(costs: &[f64], width: usize) -> impl Iterator<Item = (usize, usize)> + use<> {
    let mut columns = vec![Column::default(); width];
    let mut row_potentials = vec![0.0; costs.len() / width];
    for row in 0..row_potentials.len() {
        let mut end = shortest_path(costs, row, &mut row_potentials, &mut columns);
        while let Some(previous) = columns[end].previous {
            columns[end].row = columns[previous].row;
            end = previous;
        }
        columns[end].row = Some(row);
    }
    let pairs = columns.into_iter().enumerate();
    pairs.filter_map(|(index, column)| Some((column.row?, index)))
}

/// Dijkstra's search from the unmatched row `start`; returns the nearest free column.
fn shortest_path(
    costs: &[f64],
    start: usize,
    row_potentials: &mut [f64],
    columns: &mut [Column],
) -> usize {
    let width = columns.len();
    for column in columns.iter_mut() {
        column.slack = f64::INFINITY;
        column.reached = false;
    }
    let (mut row, mut via) = (start, None);
    loop {
        let (mut nearest, mut step) = (0, f64::INFINITY);
        for (index, (column, cost)) in columns.iter_mut().zip(&costs[row * width..]).enumerate() {
            if column.reached {
                continue;
            }
            let reduced = cost - row_potentials[row] - column.potential;
            if reduced < column.slack {
                (column.slack, column.previous) = (reduced, via);
            }
            if column.slack < step {
                (nearest, step) = (index, column.slack);
            }
        }
        row_potentials[start] += step;
        for column in columns.iter_mut() {
            match column.row {
                Some(row) if column.reached => {
                    row_potentials[row] += step;
                    column.potential -= step;
                }
                _ => column.slack -= step,
            }
        }
        columns[nearest].reached = true;
        match columns[nearest].row {
            Some(next) => (row, via) = (next, Some(nearest)),
            None => return nearest,
        }
    }
}
