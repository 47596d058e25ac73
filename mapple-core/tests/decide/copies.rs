//! The pieces of a copy cover it once, and none fills Realm's ring.

use mapple_core::decide::internal::copies::{Rectangle, most_entries, pieces};
use proptest::prelude::*;

use crate::support::seeded;

/// Disjoint rectangles in two dimensions, at most one in each cell of a grid.
fn rectangles() -> impl Strategy<Value = Vec<Rectangle>> {
    let shape = (0..20_i64, 0..20_i64, prop::bool::weighted(0.02));
    let cells = prop::collection::btree_map((-20..20_i64, -9..9_i64), shape, 1..400);
    cells.prop_map(|cells| {
        let rectangle = |((x, y), (width, height, is_split)): ((i64, i64), (i64, i64, bool))| {
            Rectangle { corners: vec![20 * x, 20 * y, 20 * x + width, 20 * y + height], is_split }
        };
        cells.into_iter().map(rectangle).collect()
    })
}

fn overlap(one: &[i64], other: &[i64]) -> i64 {
    let side = |axis: usize| one[axis + 2].min(other[axis + 2]) - one[axis].max(other[axis]) + 1;
    side(0).max(0) * side(1).max(0)
}

fn entries(rectangles: &[Rectangle], within: &[i64]) -> u64 {
    let count = |it: &Rectangle| match overlap(&it.corners, within) {
        points if it.is_split => points,
        points => points.min(1),
    };
    rectangles.iter().map(count).sum::<i64>() as u64
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn pieces_cover_a_copy_once_and_each_is_safe(all in rectangles(), fields in 1..6_usize) {
        let pieces = pieces(all.clone(), fields, false);
        let is_safe = entries(&all, &[-999, -999, 999, 999]) * fields as u64 <= most_entries(2);
        prop_assert_eq!(pieces.is_empty(), is_safe);
        for (at, piece) in pieces.iter().enumerate() {
            prop_assert!(entries(&all, &piece.corners) * piece.fields.len() as u64 <= most_entries(2));
            for other in pieces[..at].iter().filter(|it| overlap(&it.corners, &piece.corners) > 0) {
                prop_assert!(other.fields.clone().all(|field| !piece.fields.contains(&field)));
            }
        }
        for rectangle in all.iter().filter(|_| !is_safe) {
            let covered = pieces.iter().map(|it| overlap(&it.corners, &rectangle.corners) * it.fields.len() as i64);
            prop_assert_eq!(covered.sum::<i64>(), overlap(&rectangle.corners, &rectangle.corners) * fields as i64);
        }
    }
}

#[test]
fn one_rectangle_of_many_fields_is_cut_by_fields() {
    let cut = |is_remote| {
        let dense = Rectangle { corners: vec![0, 9], is_split: false };
        Vec::from_iter(pieces(vec![dense], 300, is_remote).into_iter().map(|it| it.fields))
    };
    assert_eq!(cut(false), [0..249, 249..300]);
    assert_eq!(cut(true), [0..128, 128..256, 256..300]);
}
