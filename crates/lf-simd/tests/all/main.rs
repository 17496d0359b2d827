//! The kernels against scalar `f64`, on every instruction set that the processor has.

mod dense;
mod functions;
mod kernels;
mod math;
mod normal;

use lf_simd::Level;
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

fn random(seed: u64) -> ChaCha8Rng {
    ChaCha8Rng::seed_from_u64(seed)
}

fn on_every_level(test: impl Fn(Level)) {
    for level in Level::available() {
        level.force(|| test(level)).unwrap();
    }
}

#[track_caller]
fn assert_near(found: impl Into<f64>, expected: f64, tolerance: f64) {
    let found = found.into();
    assert!(
        (found - expected).abs() <= tolerance,
        "{found} is not {expected} ± {tolerance} on {}",
        Level::current()
    );
}

#[test]
fn a_forced_level_lasts_only_for_its_closure() {
    let before = Level::current();
    on_every_level(|level| {
        assert_eq!(Level::current(), level);
        assert_eq!(Level::Portable.force(Level::current), Some(Level::Portable));
        assert_eq!(Level::current(), level);
    });
    assert!(std::panic::catch_unwind(|| Level::Portable.force(|| panic!("on purpose"))).is_err());
    assert_eq!(Level::current(), before);
}
