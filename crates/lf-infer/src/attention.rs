//! Scaled dot-product attention, a tile of queries at a time, so that memory is linear in `N`.

use lf_simd::{Rows, V, kernel, vectors_mut};

use crate::layer::{Base, Layer, View, product, run};
use crate::plan::Attention;

/// A multiple of every register tile's height.
const QUERIES: usize = 120;

#[derive(Debug, Clone, Default)]
pub(crate) struct Buffers {
    pub spare: Rows,
    queries: Rows,
    keys: Rows,
    values: Rows,
    scores: Rows,
}

/// Runs one attention stage on `embeddings`, a row for each sub-particle, in place.
pub(crate) fn attend(stage: &Attention<Layer>, embeddings: &mut Rows, buffers: &mut Buffers) {
    let Buffers {
        spare,
        queries,
        keys,
        values,
        scores,
    } = buffers;
    let (particles, length) = (embeddings.rows(), embeddings.width());
    for (layer, out) in stage.projections.iter().zip([&mut *queries, spare, values]) {
        layer.apply(View::of(embeddings), out);
    }
    keys.reshape(length, particles);
    let stride = keys.stride();
    for (feature, row) in keys.all_mut().chunks_exact_mut(stride).enumerate() {
        row.iter_mut()
            .zip(spare.all().chunks_exact(spare.stride()))
            .for_each(|(out, key)| *out = key[feature]);
    }

    let (attended, scale) = (&mut *spare, (length as f32).sqrt().recip());
    for first in (0..particles).step_by(QUERIES) {
        let tile = first..particles.min(first + QUERIES);
        scores.reshape(tile.len(), particles);
        product(
            View::part(queries, tile.clone()),
            View::of(keys),
            Base::Zero,
            false,
            scores.all_mut(),
            stride,
        );
        softmax_rows(scores, scale);
        product(
            View::of(scores),
            View::of(values),
            Base::Zero,
            false,
            attended.span_mut(tile),
            values.stride(),
        );
    }

    // The first layer's input is `[value, attended]`, taken half by half.
    let first = &stage.mix[0];
    first.apply_part(View::of(values), 0, first.bias(), false, embeddings);
    first.apply_part(View::of(attended), length, Base::Output, true, embeddings);
    run(&stage.mix[1..], embeddings, spare);
}

kernel! {
    fn softmax_rows(s: S, scores: &mut Rows, scale: f32) {
        let (width, stride) = (scores.width(), scores.stride());
        for row in scores.all_mut().chunks_exact_mut(stride) {
            row[width..].fill(f32::NEG_INFINITY);
        }
        for row in scores.all_mut().chunks_exact_mut(stride) {
            let row = vectors_mut::<S>(row);
            let (mut top, mut sum) = (V::splat(s, f32::NEG_INFINITY), V::splat(s, 0.0));
            for &score in row.iter() {
                top = top.max(V(s, score));
            }
            let top = top.largest();
            for score in row.iter_mut() {
                let value = ((V(s, *score) - top) * scale).exp();
                (*score, sum) = (value.1, sum + value);
            }
            let share = 1.0 / sum.sum();
            for score in row {
                *score = (V(s, *score) * share).1;
            }
        }
    }
}
