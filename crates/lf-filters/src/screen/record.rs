//! One sensor's recent values, which tell whether it is stuck.

/// A run of equal values is suspicious once its log-probability is below minus this.
const SURPRISE: f32 = 6.0;
/// Such a sensor is stuck if it is this far off, or if it should have moved this far.
const CONTRADICTED: f64 = 2.5;
const MOVED: f32 = 2.0;

/// Why a sensor is set aside.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Fault {
    Stuck,
    Contradicted,
}

/// What is remembered of one sensor.
#[derive(Debug, Clone, Copy)]
pub(super) struct Record {
    pub channel: u32,
    pub fault: Option<Fault>,
    /// Its wild readings in a row; or, while it is set aside, its sound ones.
    pub streak: u8,
    pub repeats: u16,
    pub value: f64,
    /// The residual when that value first came.
    pub residual: f32,
    /// The share of its values that equal the one before.
    repeat_rate: f32,
    /// The screen's count of changes when that value first came.
    changes: u32,
}

impl Record {
    pub const VACANT: Self = Self::new(u32::MAX);

    pub const fn new(channel: u32) -> Self {
        Self {
            channel,
            fault: None,
            streak: 0,
            repeats: 0,
            value: f64::NAN,
            residual: 0.0,
            repeat_rate: 0.15,
            changes: 0,
        }
    }

    pub fn is_wild(&self) -> bool {
        self.streak > 0 && self.fault.is_none()
    }

    /// Takes in a value that differs from the last.
    #[inline]
    pub fn change(&mut self, value: f64, residual: f64, changes: u32) {
        if self.repeats > 0 && self.fault.is_none() {
            let weight = f32::from(self.repeats) / (f32::from(self.repeats) + 16.0);
            self.repeat_rate += weight * (1.0 - self.repeat_rate);
        }
        self.repeat_rate += (0.05 - self.repeat_rate) / 16.0;
        (self.value, self.residual) = (value, residual as f32);
        (self.repeats, self.changes) = (0, changes);
    }

    /// Whether it has held its value too long for chance, while the track and other sensors moved on.
    pub fn is_stuck(&self, residual: f64, changes: u32) -> bool {
        let surprise = -self.repeat_rate.ln() * f32::from(self.repeats);
        let others_change = changes.wrapping_sub(self.changes) >= u32::from(self.repeats);
        let moved = surprise > 2.0 * SURPRISE && (residual as f32 - self.residual).abs() > MOVED;
        others_change && (moved || surprise > SURPRISE && residual.abs() > CONTRADICTED)
    }
}

/// Among the sensors in use, those whose last reading was sound, and those whose last was wild.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Witnesses {
    pub sound: usize,
    pub wild: usize,
}

impl Witnesses {
    pub fn add(&mut self, record: &Record) {
        if let Some(count) = self.count_of(record) {
            *count += 1;
        }
    }

    pub fn remove(&mut self, record: &Record) {
        if let Some(count) = self.count_of(record) {
            *count -= 1;
        }
    }

    fn count_of(&mut self, record: &Record) -> Option<&mut usize> {
        let in_use = !record.value.is_nan() && record.fault.is_none();
        in_use.then_some(match record.is_wild() {
            true => &mut self.wild,
            false => &mut self.sound,
        })
    }
}
