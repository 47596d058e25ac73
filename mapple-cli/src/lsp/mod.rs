//! `mapple lsp`: a language server on standard input and output.

mod completion;
mod document;
mod hover;
mod profiles;
mod reference;
mod transport;

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::panic::{AssertUnwindSafe, catch_unwind};

use lsp_server::{ErrorCode, Message, Notification, Request, Response};
use lsp_types::notification::{self, Notification as _};
use lsp_types::request::{self, Request as _};
use lsp_types::{PublishDiagnosticsParams, TextDocumentPositionParams, Uri};
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use self::document::Document;
use self::profiles::Profiles;
use crate::failure::Outcome;

type Answer<T = Value> = Result<T, (ErrorCode, String)>;

#[derive(Default)]
struct Server {
    documents: BTreeMap<String, Document>,
    profiles: Profiles,
    is_shut_down: bool,
}

pub fn run(out: &mut impl Write) -> Outcome {
    let (mut server, mut input) = (Server::default(), io::stdin().lock());
    while let Some(body) = transport::read(&mut input)? {
        match serde_json::from_slice(&body) {
            Ok(Message::Notification(it)) if it.method == notification::Exit::METHOD => {
                // The protocol asks for this status.
                std::process::exit(i32::from(!server.is_shut_down));
            }
            Ok(Message::Notification(it)) => {
                if let Ok(Some(found)) = guarded(|| server.take_in(it)) {
                    let method = notification::PublishDiagnostics::METHOD.to_owned();
                    Message::from(Notification::new(method, found)).write(out)?;
                }
            }
            Ok(Message::Request(Request { id, method, params })) => {
                let response = match guarded(|| server.answer(&method, params)) {
                    Ok(result) => Response::new_ok(id, result),
                    Err((code, message)) => Response::new_err(id, code as i32, message),
                };
                Message::from(response).write(out)?;
            }
            Ok(Message::Response(_)) => {}
            Err(error) => transport::refuse(out, &error)?,
        }
    }
    Ok(())
}

/// A fault of ours costs one answer, and not the editor's server.
fn guarded<T>(work: impl FnOnce() -> Answer<T>) -> Answer<T> {
    catch_unwind(AssertUnwindSafe(work))
        .unwrap_or(Err((ErrorCode::InternalError, "a fault in mapple".into())))
}

fn parse<T: DeserializeOwned>(parameters: Value) -> Answer<T> {
    serde_json::from_value(parameters)
        .map_err(|error| (ErrorCode::InvalidParams, error.to_string()))
}

impl Server {
    fn answer(&mut self, method: &str, parameters: Value) -> Answer {
        const WHOLE_TEXT: u8 = 1;
        Ok(match method {
            _ if self.is_shut_down => {
                return Err((ErrorCode::InvalidRequest, "it has shut down".into()));
            }
            request::Initialize::METHOD => json!({
                "capabilities": {
                    "textDocumentSync": { "openClose": true, "change": WHOLE_TEXT, "save": true },
                    "completionProvider": { "triggerCharacters": ["."] },
                    "hoverProvider": true,
                    "codeActionProvider": { "codeActionKinds": ["quickfix"] },
                },
                "serverInfo": { "name": "mapple", "version": env!("CARGO_PKG_VERSION") },
            }),
            request::Shutdown::METHOD => {
                self.is_shut_down = true;
                Value::Null
            }
            request::Completion::METHOD | request::HoverRequest::METHOD => {
                let TextDocumentPositionParams { text_document, position } = parse(parameters)?;
                let Some(document) = self.documents.get(text_document.uri.as_str()) else {
                    return Ok(Value::Null);
                };
                let (offset, profile) =
                    (document.offset(position), self.profiles.beside(&document.path));
                match method {
                    request::Completion::METHOD => json!(completion::at(document, offset, profile)),
                    _ => json!(hover::at(document, offset, profile)),
                }
            }
            request::CodeActionRequest::METHOD => {
                let asked: lsp_types::CodeActionParams = parse(parameters)?;
                json!(
                    self.documents
                        .get(asked.text_document.uri.as_str())
                        .map(|it| it.quick_fixes(asked.range))
                )
            }
            _ => return Err((ErrorCode::MethodNotFound, format!("there is no method {method}"))),
        })
    }

    /// Gives the diagnostics of a document that has changed.
    fn take_in(
        &mut self,
        Notification { method, params }: Notification,
    ) -> Answer<Option<PublishDiagnosticsParams>> {
        let uri: Uri = parse(params["textDocument"]["uri"].clone())?;
        let version = parse(params["textDocument"]["version"].clone())?;
        let known = self.documents.get(uri.as_str()).map(|it| it.text.clone());
        let text = match &*method {
            notification::DidOpenTextDocument::METHOD => {
                Some(parse(params["textDocument"]["text"].clone())?)
            }
            notification::DidChangeTextDocument::METHOD => {
                let changes: Vec<_> = parse(params["contentChanges"].clone())?;
                Some(changes.into_iter().fold(known.unwrap_or_default(), document::edited))
            }
            // Its tables may have changed.
            notification::DidSaveTextDocument::METHOD => known,
            notification::DidCloseTextDocument::METHOD => None,
            _ => return Ok(None),
        };
        self.documents.remove(uri.as_str());
        let document = text.map(|text| Document::new(uri.clone(), text));
        let diagnostics = document.as_ref().map_or(Vec::new(), Document::diagnostics);
        self.documents.extend(document.map(|it| (uri.to_string(), it)));
        Ok(Some(PublishDiagnosticsParams { uri, diagnostics, version }))
    }
}
