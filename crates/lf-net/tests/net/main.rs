//! The networks against `lf-infer`, and the loss against its formulas and finite differences.

mod agreement;
mod density;
mod formulas;
mod gradients;
/// A link to the architectures in the tests of `lf-infer`.
mod shapes;
mod support;
mod terms;
