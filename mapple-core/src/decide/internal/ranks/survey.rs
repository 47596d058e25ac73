//! Finds out whether anything runs on any other rank. Each rank probes only its own processors, and
//! tells a neighbour about its whole side of their link when that changes, at most once a tick.

use super::Tree;
use crate::decide::ProbeResponse;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Status {
    /// A later one has a greater number.
    pub number: u64,
    /// Whether the sender's side wants to hear of the receiver's.
    pub asks: bool,
    /// The worst on the sender's side. It is slow until it has been asked and knows.
    pub response: ProbeResponse,
}

#[derive(Debug)]
struct Link {
    neighbour: u32,
    heard: Status,
    told: Status,
}

#[derive(Debug)]
pub struct Survey(Vec<Link>);

fn worst(responses: impl Iterator<Item = ProbeResponse>) -> Option<ProbeResponse> {
    responses.max_by_key(|&it| it as u8)
}

impl Survey {
    pub fn new(tree: Tree) -> Self {
        let silent = Status { number: 0, asks: false, response: ProbeResponse::Slow };
        Self(
            tree.neighbours()
                .map(|neighbour| Link { neighbour, heard: silent, told: silent })
                .collect(),
        )
    }

    pub fn receive(&mut self, from: u32, status: Status) {
        let link = self.0.iter_mut().find(|link| link.neighbour == from);
        if let Some(link) = link.filter(|link| link.heard.number < status.number) {
            link.heard = status;
        }
    }

    /// Whether this rank must probe its processors for another's sake.
    pub fn is_asked(&self) -> bool {
        self.0.iter().any(|link| link.heard.asks)
    }

    /// The worst of all other ranks, if there are any.
    pub fn others(&self) -> Option<ProbeResponse> {
        worst(self.0.iter().map(Link::answer))
    }

    /// `own` is the worst of this rank. One that is busy answers for its side without asking on.
    pub fn tick(&mut self, asks: bool, own: ProbeResponse) -> Vec<(u32, Status)> {
        let mut messages = Vec::new();
        for at in 0..self.0.len() {
            let Link { neighbour, heard, told } = self.0[at];
            let behind = self.0.iter().filter(|link| link.neighbour != neighbour);
            let asks =
                own != ProbeResponse::Busy && (asks || behind.clone().any(|it| it.heard.asks));
            let response = worst(behind.map(Link::answer).chain([own])).filter(|_| heard.asks);
            let status = Status { asks, response: response.unwrap_or(ProbeResponse::Slow), ..told };
            if status != told {
                self.0[at].told = Status { number: told.number + 1, ..status };
                messages.push((neighbour, self.0[at].told));
            }
        }
        messages
    }
}

impl Link {
    fn answer(&self) -> ProbeResponse {
        if self.told.asks { self.heard.response } else { ProbeResponse::Slow }
    }
}
