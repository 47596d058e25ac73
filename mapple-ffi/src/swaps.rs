//! Which version of the mapper each launch gets. All shards of its parent give the same answer.

use std::collections::{BTreeMap, HashMap};
use std::ffi::OsStr;
use std::num::NonZeroUsize;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};
use std::time::Instant;

use lru::LruCache;
use serde_json::json;

use crate::context::Context;
use crate::guard::{Failure, catching, guarded, locked, or_stop, print};
use crate::log::version_name;
use crate::mail::{Lease, Message};
use crate::planner::fingerprint;
use crate::shared::{Choice, Lineage, Loaded, Parent};
use crate::text::Text;
use crate::watch::Watcher;

/// Four times the launches that Legion lets a task have waiting.
const MOST_REMEMBERED: NonZeroUsize = NonZeroUsize::new(1 << 12).unwrap();

pub struct Swaps {
    context: Arc<Context>,
    file: Option<PathBuf>,
    watch: Option<Mutex<(Watcher, Lineage)>>,
    /// By a parent's ID and shard.
    reloads: Mutex<HashMap<(u64, u32), Lineage>>,
    ledgers: Mutex<HashMap<u64, Ledger>>,
    /// For launches whose `mapper_data` another mapper overwrites.
    remembered: Mutex<Option<LruCache<u64, Lineage>>>,
}

/// What the first shard of one parent has chosen.
#[derive(Default)]
struct Ledger {
    latest: Lease,
    /// By the index of the first launch that uses each.
    switches: BTreeMap<u64, Lineage>,
}

impl Ledger {
    fn record(&mut self, lease: Lease) {
        let (version, previous, holder) = lease.lineage;
        self.switches.insert(lease.last_switch_at, Lineage { version, previous, holder });
        if lease.horizon > self.latest.horizon {
            self.latest = lease;
        }
    }

    fn find(&self, order: u64) -> Option<Lineage> {
        let is_complete =
            order < self.latest.horizon && self.switches.len() >= self.latest.switches;
        self.switches.range(..=order).next_back().filter(|_| is_complete).map(|(_, &found)| found)
    }
}

impl From<Option<Lineage>> for Choice {
    fn from(lineage: Option<Lineage>) -> Self {
        Self { is_known: lineage.is_some(), lineage: lineage.unwrap_or_default() }
    }
}

impl Swaps {
    pub fn new(context: Arc<Context>, file: Option<PathBuf>, watcher: Option<Watcher>) -> Self {
        let version = context.first_version;
        let first = Lineage { version, previous: version, holder: context.mailbox.rank };
        Self {
            context,
            file,
            watch: watcher.map(|watcher| Mutex::new((watcher, first))),
            reloads: Mutex::default(),
            ledgers: Mutex::default(),
            remembered: Mutex::default(),
        }
    }

    pub fn load(&self, path: &[u8]) -> Loaded {
        let given = (!path.is_empty()).then(|| Path::new(OsStr::from_bytes(path)));
        let path = (given.or(self.file.as_deref()))
            .ok_or_else(|| Failure::new("there is no mapper file to read again; give a path"));
        match catching(|| self.context.versions.add(&mut Text::read(path?)?)) {
            Ok(version) => Loaded { version, error: String::new() },
            Err(Failure(error)) => Loaded { version: fingerprint(&error), error },
        }
    }

    pub fn reload(&self, parent: &Parent, version: u64) {
        let previous = self.current(parent).version;
        if version == previous {
            return;
        }
        if parent.shard == 0 {
            self.announce(version, &format!("a reload in `{}`", parent.name));
        }
        let lineage = Lineage { version, previous, holder: self.context.mailbox.rank };
        locked(&self.reloads).insert((parent.id, parent.shard), lineage);
    }

    pub fn current(&self, parent: &Parent) -> Lineage {
        let known = match &self.watch {
            Some(_) if parent.is_pinned => None,
            Some(watch) if parent.shards <= 1 => Some(locked(watch).1),
            Some(_) => {
                let ledgers = locked(&self.ledgers);
                ledgers.get(&parent.launch).and_then(|it| it.switches.values().next_back().copied())
            }
            None => locked(&self.reloads).get(&(parent.id, parent.shard)).copied(),
        };
        known.unwrap_or(parent.lineage)
    }

    pub fn choose(&self, parent: &Parent, order: u64, name: &[u8]) -> Choice {
        guarded(|| {
            let Some(watch) = self.watch.as_ref().filter(|_| !parent.is_pinned) else {
                return Some(self.current(parent));
            };
            let newest = || self.newest(watch, parent, order, &String::from_utf8_lossy(name));
            if parent.shards <= 1 {
                return Some(newest());
            }
            let mut ledgers = locked(&self.ledgers);
            let ledger = ledgers.entry(parent.launch).or_default();
            if parent.shard == 0 && ledger.find(order).is_none() {
                self.lead(ledger, parent.launch, order, newest());
            }
            ledger.find(order)
        })
        .into()
    }

    pub fn receive(&self, lease: Lease) {
        locked(&self.ledgers).entry(lease.parent).or_default().record(lease);
    }

    pub fn remember(&self, launch: u64, lineage: Lineage) {
        let mut remembered = locked(&self.remembered);
        remembered.get_or_insert_with(|| LruCache::new(MOST_REMEMBERED)).put(launch, lineage);
    }

    pub fn recall(&self, launch: u64) -> Choice {
        locked(&self.remembered).as_ref().and_then(|known| known.peek(&launch).copied()).into()
    }

    pub fn knows(&self, version: u64) -> bool {
        self.context.versions.contains(version)
    }

    pub fn request(&self, version: u64, holder: u32) {
        let mailbox = &self.context.mailbox;
        guarded(|| mailbox.send([holder], &Message::Request { version, from: mailbox.rank }));
    }

    /// The warnings and `print` lines of a version.
    pub fn print_load_output(&self, version: u64) -> Result<(), Failure> {
        let mapper = self.context.versions.mapper(version)?;
        self.context.reporter.say_once(&mapper.policy().warnings().render(false));
        mapper.printed().iter().for_each(|line| print(&format!("{line}\n")));
        Ok(())
    }

    fn lead(&self, ledger: &mut Ledger, parent: u64, order: u64, lineage: Lineage) {
        let lineage = (lineage.version, lineage.previous, lineage.holder);
        let mut lease = Lease { horizon: order + 1, ..ledger.latest };
        if lease.switches == 0 || lease.lineage != lineage {
            let last_switch_at = if lease.switches == 0 { 0 } else { order };
            lease =
                Lease { parent, switches: lease.switches + 1, last_switch_at, lineage, ..lease };
        }
        ledger.record(lease);
        self.context.mailbox.send(0..self.context.mailbox.ranks, &Message::Lease(lease));
    }

    /// The newest sound save of the watched file.
    fn newest(
        &self,
        watch: &Mutex<(Watcher, Lineage)>,
        parent: &Parent,
        order: u64,
        name: &str,
    ) -> Lineage {
        let (watcher, lineage) = &mut *locked(watch);
        let added = watcher.poll(Instant::now()).map(|text| {
            let mut text = text?;
            let added = catching(|| self.context.versions.add(&mut text));
            watcher.follow_tables(&text);
            added
        });
        match added {
            Some(Ok(version)) if version != lineage.version => {
                *lineage = Lineage { version, previous: lineage.version, ..*lineage };
                self.announce(
                    version,
                    &format!("operation {order} of `{}`, a launch of `{name}`", parent.name),
                );
            }
            Some(Err(Failure(error))) => print(&format!("{error}mapple: the old mapper stays\n")),
            _ => {}
        }
        *lineage
    }

    fn announce(&self, version: u64, from: &str) {
        or_stop(|| {
            let (file, mapper) = (self.context.versions.text(version).name, version_name(version));
            if self.watch.is_some() {
                print(&format!("mapple: {file} ({mapper}) applies from {from}\n"));
            }
            if let Some(log) = &self.context.log {
                let event = json!({"event": "swap", "from": from});
                log.write_version(event, self.context.versions.mapper(version)?.policy());
            }
            self.print_load_output(version)
        });
    }
}
