//! The suite that every transport runs, on real listeners.

use std::net::TcpListener;
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use crossalign_grpc::wire::{self, JobCall, call, job_call, reply};
use crossalign_grpc::{
    Credentials, Handler, JobChannel, Listener, MemberKey, Members, Network, Refused,
};
use crossalign_testkit::transport::{Probe, SERVERS, check};
use crossalign_transport::{Failure, Id, Service};

struct Probing(Probe);

impl Handler for Probing {
    fn handle(
        &self,
        _: &crossalign_grpc::Member,
        call: call::Kind,
    ) -> Result<reply::Kind, Refused> {
        let call::Kind::Job(JobCall { kind: Some(job_call::Kind::Lane(call)), .. }) = call else {
            panic!("the suite makes no other calls");
        };
        Ok(match self.0.serve(wire::decode_request(Id::default(), call)?) {
            Ok(reply) => wire::encode_reply(reply),
            Err(Failure::Refused { reason }) => reply::Kind::Refused(reason),
            Err(failure) => panic!("{failure}"),
        })
    }
}

#[test]
fn it_conforms() {
    let (folder, expires) =
        (tempfile::tempdir().unwrap(), SystemTime::now() + Duration::from_secs(3600));
    let ports = [(); SERVERS].map(|()| TcpListener::bind("127.0.0.1:0").unwrap());
    let addresses = ports.map(|port| port.local_addr().unwrap().to_string());
    let generate = |index: usize| {
        let (name, address) = (format!("member-{index}"), addresses.get(index).map(String::as_str));
        MemberKey::generate(&name, address, expires, &folder.path().join(&name)).unwrap()
    };
    let identities: Vec<MemberKey> = (0..=SERVERS).map(generate).collect();
    let members = identities.iter().map(|identity| identity.member().clone()).collect();
    let cluster = Arc::new(Members::new(members, None).unwrap());
    let join = |identity: MemberKey| {
        Network::new(Credentials::new(cluster.clone(), identity.into()).unwrap())
    };
    let networks: Vec<Network> = identities.into_iter().map(|it| join(it).unwrap()).collect();
    let channel = |member: usize| JobChannel::new(networks[member].peers(), "", 2);
    let listen = |server: usize| {
        let probe = Probing(Probe::new(server, Arc::new(channel(server))));
        Listener::start(networks[server].peers(), &addresses[server], Arc::new(probe)).unwrap()
    };
    let _listeners: Vec<Listener> = (0..SERVERS).map(listen).collect();
    // gRPC caps a message at 4 MiB, which is sixteen of the largest panels.
    check(&channel(SERVERS), 500_000);
}
