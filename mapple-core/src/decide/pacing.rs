//! Cuts a large launch under `Backpressure` into batches. Legion walks every task that waits for a
//! processor each time that one is admitted, so they are made a batch at a time.

/// The most points in a batch.
pub const BATCH_POINTS: u64 = 128;

/// `boxes` has a lower corner and then an upper one for each, and so has every batch. A few points
/// stay together.
pub fn batches(boxes: &[i64], rank: usize) -> Vec<Vec<i64>> {
    let mut pending: Vec<_> = boxes.chunks_exact(2 * rank).rev().map(<[i64]>::to_vec).collect();
    if pending.iter().map(|corners| volume(corners)).fold(0, u64::saturating_add)
        <= 2 * BATCH_POINTS
    {
        return vec![boxes.to_vec()];
    }
    let (mut batches, mut room) = (Vec::<Vec<i64>>::new(), 0);
    while let Some(mut corners) = pending.pop() {
        let points = volume(&corners);
        if points > BATCH_POINTS {
            // Legion takes the first dimension fastest, and this keeps that order.
            let axis = (0..rank).rfind(|&axis| corners[axis] < corners[rank + axis]);
            let axis = axis.expect("it has several points");
            let mut later = corners.clone();
            corners[rank + axis] = corners[axis] + (corners[rank + axis] - corners[axis]) / 2;
            later[axis] = corners[rank + axis] + 1;
            pending.extend([later, corners]);
            continue;
        }
        match batches.last_mut() {
            Some(last) if points <= room => last.extend(corners),
            _ => {
                batches.push(corners);
                room = BATCH_POINTS;
            }
        }
        room -= points;
    }
    batches
}

fn volume(corners: &[i64]) -> u64 {
    let (low, high) = corners.split_at(corners.len() / 2);
    low.iter().zip(high).map(|(low, high)| high.abs_diff(*low) + 1).fold(1, u64::saturating_mul)
}
