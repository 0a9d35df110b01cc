//! A real server under any calls, and with any damage to its store.

use std::fs;
use std::sync::{LazyLock, Mutex};

use crossalign::pir::Library;
use crossalign_grpc::wire::{
    self, Call, DatabaseCall, JobCall, Nothing, call, database_call, job_call, reply,
};
use crossalign_transport::{Body, Id, Party, Request};
use prost::Message;

use crate::sample::{Caller, Sample, files_in};

const MEMBERS: [&str; 4] = ["alice", "bob", "carol", "server-2"];
/// Calls change the servers, so they are started afresh after so many inputs.
const INPUTS_EACH: usize = 500;

struct Running {
    callers: [Caller; 4],
    description: String,
    edition: Vec<u8>,
    inputs: usize,
    _sample: Sample,
}

impl Running {
    fn start() -> Self {
        let mut sample = Sample::copy();
        assert!((0..3).all(|server| sample.start(server)));
        let manifest: serde_json::Value =
            serde_json::from_str(&sample.recorded("edition.toml", "manifest")).expect("it is JSON");
        Self {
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
        let Ok(Call { kind: Some(mut call) }) = Call::decode_length_delimited(&mut data) else {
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
        caller.call(call);
    }
}

/// The first server's answer in the sample's job, if it will start and give one.
fn answer(mut sample: Sample, description: String) -> Option<reply::Kind> {
    sample.start(0).then_some(())?;
    let (bob, carol) = (sample.caller("bob"), sample.caller("carol"));
    let (name, cluster, kind) = (
        "left".into(),
        bob.cluster_digest().into(),
        Some(database_call::Kind::Describe(Nothing {})),
    );
    bob.call(call::Kind::Database(DatabaseCall { name, cluster, kind, ..Default::default() }));
    let ask = |body| {
        let call = wire::encode_request(Request {
            job: Id::default(),
            lane: 0,
            from: Party::Master,
            body,
        });
        let (description, kind) = (description.clone().into(), Some(job_call::Kind::Lane(call)));
        carol.call(call::Kind::Job(JobCall { description, kind, ..Default::default() }))
    };
    let reply::Kind::Holdings(held) = ask(Body::Status)? else { panic!("that is no status") };
    ask(Body::Answer { deal: wire::id(&held.deals.first()?.id).ok()?, panel: 0, settled: 0 })
}

/// Two bytes choose a stored file and what is done to it, two a place in it, and the rest is put there.
pub fn store(data: &[u8]) {
    static TRUE_ANSWER: LazyLock<reply::Kind> = LazyLock::new(|| {
        let sample = Sample::copy();
        let description = sample.recorded("job.toml", "description");
        answer(sample, description).expect("the sample answers")
    });
    let [file, manner, low, high, patch @ ..] = data else { return };
    let sample = Sample::copy();
    let description = sample.recorded("job.toml", "description");
    let files =
        [files_in(&sample.path("c/server-1/store")), files_in(&sample.path("shares"))].concat();
    let path = &files[usize::from(*file) % files.len()];
    let mut bytes = fs::read(path).expect("it was just copied");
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
    fs::write(path, bytes).expect("the scratch folder has room");

    if path.starts_with(sample.path("shares")) {
        let found = Library::folder(sample.path("shares")).lookup("left", &["ben"]);
        assert!(found.ok().is_none_or(|found| found.records == [b"ben,2,4"]));
    } else if let (Some(reply::Kind::Answer(given)), reply::Kind::Answer(truth)) =
        (answer(sample, description), &*TRUE_ANSWER)
    {
        // The master decodes an answer only beside others with the same tag.
        assert!(given.basis != truth.basis || given.payload == truth.payload);
    }
}
