//! Text as an editor or a shell on Windows saves it.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_8};

/// In UTF-8, with no byte-order mark.
pub fn as_saved(bytes: &[u8]) -> Cow<'_, [u8]> {
    match Encoding::for_bom(bytes) {
        None => bytes.into(),
        Some((encoding, mark)) if encoding == UTF_8 => bytes[mark..].into(),
        Some((encoding, _)) => encoding.decode(bytes).0.into_owned().into_bytes().into(),
    }
}
