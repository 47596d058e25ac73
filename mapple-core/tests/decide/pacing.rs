//! Batches are small, and hold the same points in the same order.

use mapple_core::decide::{BATCH_POINTS, batches};
use proptest::collection::vec;
use proptest::prelude::*;

use crate::support::seeded;

/// First dimension fastest.
fn points(boxes: &[i64]) -> Vec<[i64; 2]> {
    let of_box = |at: &[i64]| {
        let (left, right) = (at[0], at[2]);
        (at[1]..=at[3]).flat_map(move |y| (left..=right).map(move |x| [x, y]))
    };
    boxes.chunks(4).flat_map(of_box).collect()
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn batches_cover_their_boxes(shapes in vec((-9..9_i64, -9..9_i64, 0..300_i64, 0..9_i64), 1..5)) {
        let boxes: Vec<_> = shapes.iter().flat_map(|&(x, y, wide, high)| [x, y, x + wide, y + high]).collect();
        let cut = batches(&boxes, 2);
        prop_assert_eq!(points(&cut.concat()), points(&boxes));
        let most = if cut.len() == 1 { 2 * BATCH_POINTS } else { BATCH_POINTS };
        for batch in &cut {
            prop_assert!((1..=most).contains(&(points(batch).len() as u64)));
            // Legion slices each again.
            prop_assert_eq!(batches(batch, 2).len(), 1);
        }
    }
}
