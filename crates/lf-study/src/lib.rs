//! The experiments and benchmarks of learning-flock.
