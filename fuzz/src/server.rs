//! A real server under any calls, and with any damage to its store.

use std::fs;
use std::path::PathBuf;
use std::sync::{Arc, LazyLock, Mutex};

use crossalign::pir::Library;
use crossalign_cluster::Services;
use crossalign_grpc::wire::{
    self, Call, DatabaseCall, JobCall, Nothing, call, database_call, job_call, reply,
};
use crossalign_transport::{Body, Id, Party, Request};
use prost::Message;

use crate::sample::{Caller, Sample, files_in, scratch};

const MEMBERS: [&str; 4] = ["alice", "bob", "carol", "server-2"];
/// Calls change the servers, so they are started afresh after so many inputs.
const INPUTS_EACH: usize = 5000;

struct Running {
    server: Arc<Services>,
    callers: [Caller; 4],
    description: String,
    edition: Vec<u8>,
    inputs: usize,
    _sample: Sample,
}

impl Running {
    fn start() -> Self {
        let mut sample = Sample::copy();
        let server = sample.start();
        let manifest: serde_json::Value =
            serde_json::from_str(&sample.recorded("edition.toml", "manifest")).expect("it is JSON");
        Self {
            server,
            callers: MEMBERS.map(|member| sample.caller(member)),
            description: sample.recorded("job.toml", "description"),
            edition: serde_json::from_value(manifest["id"].clone())
                .expect("the id is a list of bytes"),
            inputs: 0,
            _sample: sample,
        }
    }
}

/// Calls, each a byte for its caller and then its length and bytes. What a call leaves empty is
/// filled in from the sample, so that it gets past the digests.
pub fn wire(mut data: &[u8]) {
    static RUNNING: Mutex<Option<Running>> = Mutex::new(None);
    let mut running = RUNNING.lock().expect("no input has panicked");
    running.take_if(|it| it.inputs == INPUTS_EACH);
    let running = running.get_or_insert_with(Running::start);
    running.inputs += 1;
    while let Some(&member) = data.split_off_first() {
        let Ok(Call { kind: Some(mut call), .. }) = Call::decode_length_delimited(&mut data) else {
            return;
        };
        let caller = &running.callers[usize::from(member) % MEMBERS.len()];
        match &mut call {
            call::Kind::Job(it) if it.description.is_empty() => {
                it.description = running.description.clone().into()
            }
            call::Kind::Database(it) => {
                it.cluster = caller.cluster_digest().into();
                if it.edition.is_empty() {
                    it.edition = running.edition.clone().into();
                }
            }
            _ => {}
        }
        // Only the listener handles relayed calls.
        _ = if matches!(call, call::Kind::Relay(_)) {
            caller.call(call)
        } else {
            caller.hand(&running.server, call)
        };
    }
}

/// The sample, read once.
struct Stored {
    /// The files of the first server's store, and then of the database in a folder.
    files: Vec<(PathBuf, Vec<u8>)>,
    description: String,
    members: [Caller; 3],
}

const STORE: &str = "c/server-1/store";

static STORED: LazyLock<Stored> = LazyLock::new(|| {
    let sample = Sample::copy();
    let read = |path: PathBuf| {
        let bytes = fs::read(&path).expect("it was just copied");
        (path.strip_prefix(sample.path("")).expect("it is inside").into(), bytes)
    };
    Stored {
        files: [STORE, "shares"]
            .iter()
            .flat_map(|it| files_in(&sample.path(it)))
            .map(read)
            .collect(),
        description: sample.recorded("job.toml", "description"),
        members: ["server-1", "bob", "carol"].map(|member| sample.caller(member)),
    }
});

/// A new folder with the files under `part`, and with one that is `changed`.
fn lay_out(part: &str, changed: Option<(&PathBuf, &Vec<u8>)>) -> tempfile::TempDir {
    let folder = scratch();
    for (path, bytes) in STORED.files.iter().map(|(path, bytes)| (path, bytes)).chain(changed) {
        if let Ok(inside) = path.strip_prefix(part) {
            let copy = folder.path().join(inside);
            fs::create_dir_all(copy.parent().expect("it is inside"))
                .and_then(|()| fs::write(copy, bytes))
                .expect("the scratch folder has room");
        }
    }
    folder
}

/// The first server's answer in the sample's job, if it will take up its store and give one.
fn answer(changed: Option<(&PathBuf, &Vec<u8>)>) -> Option<reply::Kind> {
    let (Stored { description, members: [own, bob, carol], .. }, store) =
        (&*STORED, lay_out(STORE, changed));
    let server = own.serve(store.path())?;
    let (name, cluster, kind) = (
        "left".into(),
        bob.cluster_digest().into(),
        Some(database_call::Kind::Describe(Nothing {})),
    );
    bob.hand(
        &server,
        call::Kind::Database(DatabaseCall { name, cluster, kind, ..Default::default() }),
    );
    let ask = |body| {
        let call = wire::encode_request(Request {
            job: Id::default(),
            lane: 0,
            from: Party::Master,
            body,
        });
        let (description, kind) = (description.clone().into(), Some(job_call::Kind::Lane(call)));
        carol.hand(&server, call::Kind::Job(JobCall { description, kind, ..Default::default() }))
    };
    let reply::Kind::Holdings(held) = ask(Body::Status)? else { panic!("that is no status") };
    ask(Body::Answer { deal: wire::id(&held.deals.first()?.id).ok()?, panel: 0, settled: 0 })
}

/// Two bytes choose a stored file and what is done to it, two a place in it, and the rest is put there.
pub fn store(data: &[u8]) {
    static TRUE_ANSWER: LazyLock<reply::Kind> =
        LazyLock::new(|| answer(None).expect("the sample answers"));
    let [file, manner, low, high, patch @ ..] = data else { return };
    let (path, bytes) = &STORED.files[usize::from(*file) % STORED.files.len()];
    let mut bytes = bytes.clone();
    let start = usize::from(u16::from_le_bytes([*low, *high])) % (bytes.len() + 1);
    let end = [start + patch.len(), start, start + 1, bytes.len()][usize::from(manner % 4)]
        .min(bytes.len());
    bytes.splice(start..end, patch.iter().copied());
    // A checksum that was made to fit is a lie and not damage, but must not crash anything either.
    let forged =
        manner & 4 != 0 && path.extension().is_some_and(|it| it == "share") && bytes.len() >= 8;
    if forged {
        let end = bytes.len() - 8;
        let sum = u64::from(crc32fast::hash(&bytes[..end]));
        bytes[end..].copy_from_slice(&sum.to_le_bytes());
    }
    let changed = Some((path, &bytes));
    if path.starts_with("shares") {
        let found = Library::folder(lay_out("shares", changed).path()).lookup("left", &["ben"]);
        assert!(found.ok().is_none_or(|found| found.records == [b"ben,2,4"]));
    } else if let (Some(reply::Kind::Answer(given)), reply::Kind::Answer(truth)) =
        (answer(changed), &*TRUE_ANSWER)
    {
        // The master decodes an answer only beside others with the same tag.
        assert!(given.basis != truth.basis || given.payload == truth.payload);
    }
}
