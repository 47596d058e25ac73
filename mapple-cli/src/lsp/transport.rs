//! The protocol's frames. `lsp_server`'s own reader stops at a malformed one; this finds the next.

use std::io::{self, BufRead, Read, Write};

use lsp_server::ErrorCode;
use serde_json::json;

const LENGTH: &str = "content-length:";
/// A longer one is taken for a mistake.
const MOST_BYTES: u64 = 64 << 20;

/// A message's body; `None` once the input ends.
pub fn read(input: &mut impl BufRead) -> io::Result<Option<Vec<u8>>> {
    let (mut length, mut bytes) = (None, Vec::new());
    loop {
        bytes.clear();
        if input.by_ref().take(MOST_BYTES).read_until(b'\n', &mut bytes)? == 0 {
            return Ok(None);
        }
        // What is left of a broken message may stand before the header.
        let line = String::from_utf8_lossy(&bytes).to_ascii_lowercase();
        if let Some((_, number)) = line.rsplit_once(LENGTH) {
            length = number.trim().parse().ok().filter(|&it| it <= MOST_BYTES);
        } else if let Some(length) = length.filter(|_| line.trim().is_empty()) {
            bytes.clear();
            input.take(length).read_to_end(&mut bytes)?;
            return Ok(Some(bytes));
        }
    }
}

/// Answers what is no message, and so has no ID.
pub fn refuse(out: &mut impl Write, error: &serde_json::Error) -> io::Result<()> {
    let code = if error.is_data() { ErrorCode::InvalidRequest } else { ErrorCode::ParseError };
    let error = json!({ "code": code as i32, "message": error.to_string() });
    let body = json!({ "jsonrpc": "2.0", "id": null, "error": error }).to_string();
    write!(out, "Content-Length: {}\r\n\r\n{body}", body.len())?;
    out.flush()
}
