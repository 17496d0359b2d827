//! A grid that tells which landmarks reach a place.

/// `[low, high]` along two axes.
pub(super) type Patch = [[f64; 2]; 2];

const MOST_CELLS_A_SIDE: usize = 64;

#[derive(Debug)]
pub(super) struct Index {
    area: Patch,
    side: usize,
    /// For each cell, row after row, the patches that touch it.
    cells: Vec<Vec<u16>>,
}

impl Index {
    pub fn new(patches: &[Patch]) -> Self {
        let area = [0, 1].map(|axis| {
            let ends = patches.iter().map(|patch| patch[axis]);
            ends.fold([f64::MAX, f64::MIN], |all, own| {
                [all[0].min(own[0]), all[1].max(own[1])]
            })
        });
        let side = (2 * patches.len().isqrt()).clamp(1, MOST_CELLS_A_SIDE);
        let mut index = Self {
            area,
            side,
            cells: vec![Vec::new(); side * side],
        };
        for (number, patch) in (0..).zip(patches) {
            let [columns, rows] = [0, 1].map(|axis| patch[axis].map(|end| index.cell(axis, end)));
            for row in rows[0]..=rows[1] {
                let cells = &mut index.cells[row * side..][columns[0]..=columns[1]];
                cells.iter_mut().for_each(|cell| cell.push(number));
            }
        }
        index
    }

    /// The numbers of the patches that may hold `place`. All that do are among them.
    pub fn near(&self, place: [f64; 2]) -> impl Iterator<Item = usize> {
        let cell = self.cell(1, place[1]) * self.side + self.cell(0, place[0]);
        self.cells[cell].iter().map(|number| usize::from(*number))
    }

    /// A value outside the area falls in the nearest cell.
    fn cell(&self, axis: usize, value: f64) -> usize {
        let [low, high] = self.area[axis];
        (((value - low) / (high - low) * self.side as f64) as usize).min(self.side - 1)
    }
}
