//! The pieces of a copy that Realm would corrupt whole.

use mapple_core::decide::internal::copies::{self, Piece, Rectangle};

use crate::guard::guarded;
use crate::shared::CopyPiece;

pub fn most_copy_entries(dimensions: usize) -> u64 {
    copies::most_entries(dimensions)
}

pub fn most_remote_copy_fields() -> usize {
    copies::MOST_REMOTE_FIELDS
}

pub fn copy_pieces(boxes: &[i64], splits: &[u8], fields: usize, is_remote: bool) -> Vec<CopyPiece> {
    guarded(|| {
        let boxes = boxes.chunks_exact((boxes.len() / splits.len().max(1)).max(1));
        let rectangle = |(corners, &split): (&[i64], _)| Rectangle {
            corners: corners.into(),
            is_split: split != 0,
        };
        let piece = |Piece { fields, corners }| CopyPiece {
            first_field: fields.start,
            end_field: fields.end,
            corners,
        };
        let pieces = copies::pieces(boxes.zip(splits).map(rectangle).collect(), fields, is_remote);
        pieces.into_iter().map(piece).collect()
    })
}
