/// Sensor positions sorted into square cells, so that finding near ones costs the same on a field
/// of any size.
#[derive(Debug, Clone)]
pub(crate) struct SensorIndex {
    positions: Vec<[f64; 2]>,
    spacing: f64,
    origin: [f64; 2],
    cell: f64,
    shape: [usize; 2],
    /// Where each cell's sensors begin in `sorted`, row of cells after row.
    starts: Vec<usize>,
    sorted: Vec<([f64; 2], usize)>,
}

impl SensorIndex {
    /// `positions` must be finite, and not empty.
    pub(crate) fn new(positions: Vec<[f64; 2]>) -> Self {
        let bound = |pick: fn(f64, f64) -> f64| {
            [0, 1].map(|axis| {
                positions
                    .iter()
                    .map(|at| at[axis])
                    .fold(positions[0][axis], pick)
            })
        };
        let (origin, end) = (bound(f64::min), bound(f64::max));
        let (extent, count) = (
            [end[0] - origin[0], end[1] - origin[1]],
            positions.len() as f64,
        );
        let spacing = (extent[0] * extent[1] / count)
            .sqrt()
            .max(extent[0].max(extent[1]) / count);
        let cell = spacing.max(1e-30);
        let shape = extent.map(|extent| (extent / cell) as usize + 1);

        let mut index = Self {
            positions,
            spacing,
            origin,
            cell,
            shape,
            starts: Vec::new(),
            sorted: Vec::new(),
        };
        let cell_of =
            |at: &[f64; 2]| index.cell_along(1, at[1]) * shape[0] + index.cell_along(0, at[0]);
        let mut order: Vec<(usize, usize)> = index.positions.iter().map(cell_of).zip(0..).collect();
        order.sort_unstable();
        index.starts = (0..=shape[0] * shape[1])
            .map(|cell| order.partition_point(|entry| entry.0 < cell))
            .collect();
        index.sorted = order
            .iter()
            .map(|&(_, sensor)| (index.positions[sensor], sensor))
            .collect();
        index
    }

    pub(crate) fn positions(&self) -> &[[f64; 2]] {
        &self.positions
    }

    /// The side of the square that holds one sensor, on average.
    pub(crate) fn spacing(&self) -> f64 {
        self.spacing
    }

    fn cell_along(&self, axis: usize, coordinate: f64) -> usize {
        (((coordinate - self.origin[axis]) / self.cell) as usize).min(self.shape[axis] - 1)
    }

    /// Adds the sensors within `radius` of `centre` to `out`.
    pub(crate) fn near(&self, centre: [f64; 2], radius: f64, out: &mut Vec<usize>) {
        let [low, high] = [-radius, radius]
            .map(|side| [0, 1].map(|axis| self.cell_along(axis, centre[axis] + side)));
        let strips = (low[1]..=high[1]).map(|row| {
            let first = row * self.shape[0];
            &self.sorted[self.starts[first + low[0]]..self.starts[first + high[0].max(low[0]) + 1]]
        });
        let mut count = out.len();
        out.resize(count + strips.clone().map(<[_]>::len).sum::<usize>(), 0);
        for sensors in strips {
            for &(at, sensor) in sensors {
                // Writing always and counting sometimes avoids a branch that cannot be predicted.
                out[count] = sensor;
                let squared = (at[0] - centre[0]).powi(2) + (at[1] - centre[1]).powi(2);
                count += usize::from(squared <= radius * radius);
            }
        }
        out.truncate(count);
    }
}
