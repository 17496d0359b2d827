/// One value from one sensor. A frame is any list of them that share a time.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Reading {
    /// Which of the [`Sensor`](crate::Sensor)'s channels it is from, counted from 0.
    pub channel: usize,
    /// The value. NaN is a missed reading.
    pub value: f64,
    /// The channel whose reading has been subtracted, as in a time difference of arrival.
    pub reference: Option<usize>,
}

impl Reading {
    /// `value`, as read on `channel`.
    #[inline]
    pub fn new(channel: usize, value: f64) -> Self {
        Self {
            channel,
            value,
            reference: None,
        }
    }

    /// Makes it the difference between its own channel and `reference`.
    #[inline]
    #[must_use]
    pub fn against(mut self, reference: usize) -> Self {
        self.reference = Some(reference);
        self
    }

    /// The readings of a frame that has a value for each channel, without the missed ones.
    pub fn of_frame<T: Copy + Into<f64>>(frame: &[T]) -> impl Iterator<Item = Self> {
        let all = frame.iter().enumerate();
        all.map(|(channel, &value)| Self::new(channel, value.into()))
            .filter(|reading| !reading.value.is_nan())
    }
}
