//! Which version of the mapper each launch gets. All shards of its parent give the same answer.

use std::collections::HashMap;
use std::ffi::OsStr;
use std::num::NonZeroUsize;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};
use std::time::Instant;

use lru::LruCache;
use mapple_core::decide::internal::ranks::{Fetches, Lease, Leases};
use mapple_record::log::{self, Event, version_name};

use crate::context::Context;
use crate::convert::fingerprint;
use crate::guard::{Failure, catching, locked, or_stop, print};
use crate::messages::Content;
use crate::shared::{Choice, Lineage, Loaded, Parent, Place};
use crate::text::Text;
use crate::watch::Watcher;

/// Four times the launches that Legion lets a task have waiting.
const MOST_REMEMBERED: NonZeroUsize = NonZeroUsize::new(1 << 12).unwrap();

pub struct Swaps {
    context: Arc<Context>,
    file: Option<PathBuf>,
    /// The current folder at the start, from which `file` was named.
    folder: PathBuf,
    watch: Option<Mutex<(Watcher, Lineage)>>,
    /// By a parent's ID and shard.
    reloads: Mutex<HashMap<(u64, u32), Lineage>>,
    /// By what the shards of a parent have in common.
    leases: Mutex<HashMap<u64, Leases<Lineage>>>,
    /// For launches whose `mapper_data` another mapper overwrites.
    remembered: Mutex<Option<LruCache<u64, Lineage>>>,
    fetches: Mutex<Fetches>,
}

pub fn refuse_reload(shard: u32) -> String {
    refuse(Failure::new("mapple_reload needs a run with the flag -mapple:reload").0, shard == 0)
}

fn refuse(error: String, says_so: bool) -> String {
    if says_so {
        print(&format!("{error}mapple: the old mapper stays\n"));
    }
    error
}

impl Swaps {
    pub fn new(context: Arc<Context>, file: Option<PathBuf>, watcher: Option<Watcher>) -> Self {
        let version = context.first_version;
        let first = Lineage { version, previous: version, holder: context.outbox.rank };
        Self {
            fetches: Mutex::new(Fetches::new(context.outbox.tree())),
            context,
            file,
            folder: std::env::current_dir().unwrap_or_default(),
            watch: watcher.map(|watcher| Mutex::new((watcher, first))),
            reloads: Mutex::default(),
            leases: Mutex::default(),
            remembered: Mutex::default(),
        }
    }

    pub fn load(&self, path: &[u8]) -> Loaded {
        let given = (!path.is_empty()).then(|| Path::new(OsStr::from_bytes(path)));
        let path = (given.or(self.file.as_deref()))
            .ok_or_else(|| Failure::new("there is no mapper file to read again; give a path"));
        let folder = if given.is_some() { Path::new("") } else { &self.folder };
        match catching(|| self.context.versions.add(&mut Text::read_from(folder, path?)?)) {
            Ok(version) => Loaded { version, error: String::new() },
            Err(Failure(error)) => Loaded { version: fingerprint(&error), error },
        }
    }

    /// The error, or nothing.
    pub fn reload(&self, parent: &Parent, loaded: &Loaded, is_agreed: bool) -> String {
        let (Loaded { version, error }, rank) = (loaded, self.context.outbox.rank);
        if !is_agreed {
            let has = if error.is_empty() {
                format!("contents {version:x}")
            } else {
                "the error above".to_owned()
            };
            let difference =
                format!("the ranks read different mappers at a reload; rank {rank} has {has}");
            return refuse(format!("{error}{}", Failure::new(difference).0), true);
        } else if !error.is_empty() {
            return refuse(error.clone(), parent.shard == 0);
        }
        let previous = self.current(parent).version;
        if *version != previous {
            if parent.shard == 0 {
                self.announce(*version, format!("a reload in `{}`", parent.name));
            }
            let lineage = Lineage { version: *version, previous, holder: rank };
            locked(&self.reloads).insert((parent.id, parent.shard), lineage);
        }
        String::new()
    }

    /// The version that a parent's launches get, as far as this rank knows without asking.
    fn current(&self, parent: &Parent) -> Lineage {
        let known = match &self.watch {
            Some(_) if parent.is_pinned => None,
            Some(watch) if parent.shards <= 1 => Some(locked(watch).1),
            Some(_) => locked(&self.leases).get(&parent.launch).and_then(Leases::newest),
            None => locked(&self.reloads).get(&(parent.id, parent.shard)).copied(),
        };
        known.unwrap_or(parent.lineage)
    }

    /// A version that was swapped in is tried on the launch first, and then the one that it replaced.
    pub fn choose(&self, parent: &Parent, launch: u64, order: u64, name: &[u8]) -> Choice {
        if let Some(lineage) = self.remembered(launch) {
            return Choice { is_known: true, lineage, untried: Vec::new() };
        }
        let Some(lineage) = self.agreed(parent, order, name) else { return Choice::default() };
        let first = self.context.first_version;
        let untried = [lineage.version, lineage.previous].into_iter().take_while(|&it| it != first);
        Choice {
            is_known: true,
            lineage: Lineage { version: first, ..lineage },
            untried: untried.collect(),
        }
    }

    /// The version of a pass that begins now, and whether only the first shard can tell.
    pub fn for_pass(&self, parent: &Parent, order: u64) -> (Lineage, bool) {
        match self.watch.as_ref().filter(|_| !parent.is_pinned) {
            Some(watch) if parent.shard == 0 => {
                let from = || format!("operation {order} of `{}`, a pass of a trace", parent.name);
                (self.newest(watch, from), true)
            }
            watch => (self.current(parent), watch.is_some()),
        }
    }

    fn of_pass(&self, parent: &Parent, order: u64) -> Option<Lineage> {
        let place = Place { parent: parent.id, order };
        self.context.traces.lineage_of(place).filter(|_| !parent.is_pinned)
    }

    fn agreed(&self, parent: &Parent, order: u64, name: &[u8]) -> Option<Lineage> {
        if let Some(lineage) = self.of_pass(parent, order) {
            return Some(lineage);
        }
        // One that is about to be inlined has no place for the shards to agree on.
        let order = if order == u64::MAX { 0 } else { order };
        let Some(watch) = self.watch.as_ref().filter(|_| !parent.is_pinned) else {
            return Some(self.current(parent));
        };
        let from = || {
            let name = String::from_utf8_lossy(name);
            format!("operation {order} of `{}`, a launch of `{name}`", parent.name)
        };
        let newest = || self.newest(watch, from);
        if parent.shards <= 1 {
            return Some(newest());
        }
        let mut leases = locked(&self.leases);
        let (known, outbox) = (leases.entry(parent.launch).or_default(), &self.context.outbox);
        if parent.shard == 0 && known.find(order).is_none() {
            let lease = known.grant(order, newest());
            outbox.broadcast(outbox.rank, &Content::Lease(parent.launch, lease));
        }
        known.find(order)
    }

    pub fn receive_lease(&self, parent: u64, lease: Lease<Lineage>) {
        locked(&self.leases).entry(parent).or_default().receive(lease);
    }

    pub fn remember(&self, launch: u64, lineage: Lineage) {
        let mut remembered = locked(&self.remembered);
        remembered.get_or_insert_with(|| LruCache::new(MOST_REMEMBERED)).put(launch, lineage);
    }

    pub fn recall(&self, parent: &Parent, launch: u64, order: u64) -> Choice {
        let known = self.remembered(launch);
        let lineage =
            known.or_else(|| self.of_pass(parent, order)).unwrap_or_else(|| self.current(parent));
        Choice { is_known: known.is_some(), lineage, untried: Vec::new() }
    }

    fn remembered(&self, launch: u64) -> Option<Lineage> {
        locked(&self.remembered).as_ref()?.peek(&launch).copied()
    }

    /// Whether this rank has the version. If not, it asks for it, for itself or a neighbour.
    pub fn has_or_requests(&self, version: u64, holder: u32, asker: u32) -> bool {
        let (Context { versions, outbox, .. }, mut fetches) =
            (&*self.context, locked(&self.fetches));
        let is_here = versions.contains(version);
        if !is_here {
            let next = fetches.request(version, holder, asker);
            outbox.send(next, &Content::VersionRequest { version, holder });
        } else if asker != outbox.rank {
            outbox.send([asker], &Content::Version(versions.text(version)));
        }
        is_here
    }

    pub fn receive_version(&self, mut text: Text) -> Result<(), Failure> {
        let version = self.context.versions.add(&mut text)?;
        self.context.outbox.send(locked(&self.fetches).receive(version), &Content::Version(text));
        Ok(())
    }

    /// The warnings and `print` lines of a version.
    pub fn print_load_output(&self, version: u64) -> Result<(), Failure> {
        let mapper = self.context.versions.mapper(version)?;
        self.context.reporter.say_once(&mapper.policy().warnings().render(false));
        mapper.printed().iter().for_each(|line| print(&format!("{line}\n")));
        Ok(())
    }

    /// The newest sound save of the watched file.
    fn newest(&self, watch: &Mutex<(Watcher, Lineage)>, from: impl FnOnce() -> String) -> Lineage {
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
                self.announce(version, from());
            }
            Some(Err(Failure(error))) => print(&format!("{error}mapple: the old mapper stays\n")),
            _ => {}
        }
        *lineage
    }

    fn announce(&self, version: u64, from: String) {
        or_stop(|| {
            let (file, mapper) = (self.context.versions.text(version).name, version_name(version));
            if self.watch.is_some() {
                print(&format!("mapple: {file} ({mapper}) applies from {from}\n"));
            }
            if let Some(file) = &self.context.log {
                let version = log::Version::of(self.context.versions.mapper(version)?.policy());
                file.write(&Event::Swap(log::Swap { from, version }));
            }
            self.print_load_output(version)
        });
    }
}
