use rand::SeedableRng;

/// The generator behind every random draw. Its stream is the same on every platform.
pub type Random = rand_chacha::ChaCha8Rng;

/// The generator for `seed`.
pub fn random(seed: u64) -> Random {
    Random::seed_from_u64(seed)
}

/// The seed of part `index` of the job seeded by `seed`, so that parts can run in any order.
pub fn derive_seed(seed: u64, index: u64) -> u64 {
    let mut random = random(seed);
    // Stream 0 is the job's own.
    random.set_stream(index.wrapping_add(1));
    rand::Rng::next_u64(&mut random)
}
