//! The flock networks, their loss and the unrolled particle filter, on LibTorch.
//!
//! A [`Batch`] holds flocks as a filter offered them. [`Network`] corrects them as `lf-infer` does,
//! but with gradients, and a [`Loss`] compares the result with an [`Oracle`] for each target.
//! Parameters are one flat tensor, in the order of [`Weights::values`](lf_infer::Weights::values).
//!
//! ```
//! use lf_filters::{Filter, Method, ParticleFilter};
//! use lf_infer::{Architecture, Body, Weights};
//! use lf_models::{Scenario, random};
//! use lf_net::{Batch, Loss, Network, Oracle, tch::Device};
//!
//! let radar = Scenario::paper_radar();
//! let scene = radar.simulate(1, 1, 0)?;
//! let mut student = ParticleFilter::new(Method::App, radar.model(), scene.start(), 30, 1)?;
//! let mut teacher = ParticleFilter::new(Method::App, radar.model(), scene.start(), 3000, 2)?;
//! student.step(scene.frame(0))?;
//! teacher.step(scene.frame(0))?;
//!
//! let shape = Architecture::new(Body::Compact { width: 16, depth: 2 }, radar.model());
//! let network = Network::new(&Weights::new(shape.clone(), 0)?, Device::Cpu)?;
//! let mut batch = Batch::new(&shape);
//! batch.push(student.flock().ok_or("no flock")?, None)?;
//! let loss = Loss::default();
//! let oracles = loss.teacher_oracles(&teacher, radar.model(), &mut random(0))?;
//! let terms = loss.terms(&network.forward(&batch)?, &Vec::from_iter(&oracles), &mut random(0))?;
//! let gradient = network.gradient(&terms.total());
//! assert_eq!(gradient.len(), shape.parameters()?);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod batch;
mod error;
mod loss;
mod network;
mod urpf;

pub use batch::Batch;
pub use error::Error;
pub use loss::{Grid, Loss, Oracle, Terms};
pub use network::{Corrected, Network};
pub use tch;
pub use urpf::{Urpf, UrpfCheckpoints, UrpfTraining};
