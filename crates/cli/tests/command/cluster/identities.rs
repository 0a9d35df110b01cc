//! Keys, cluster files and certificates.

use std::fs;
use std::os::unix::fs::{MetadataExt, PermissionsExt, chown};
use std::time::{Duration, UNIX_EPOCH};

use crossalign_grpc::MemberKey;

use super::Trial;
use super::trial::walk;
use crate::{Folder, PRODUCT};

/// A cluster file in which `member` has a new key, kept in `c/new`.
fn rekeyed(trial: &Trial, member: &str, flags: &str) -> String {
    let entry = trial.run(&format!("keygen {member} -o c/new {flags}")).succeeds().stdout;
    trial.read("c/cluster.toml").replace(&trial.read(&format!("c/{member}/member.toml")), &entry)
}

#[test]
fn a_key_is_private_and_is_never_replaced() {
    let folder = Folder::new();
    folder.run("keygen alice -o keys/alice").succeeds();
    let mode = |name| fs::metadata(folder.path(name)).unwrap().permissions().mode() & 0o777;
    assert_eq!((mode("keys/alice"), mode("keys/alice/key.pem")), (0o700, 0o600));
    let key = folder.read("keys/alice/key.pem");
    folder.run("keygen alice -o keys/alice").fails(2, "already exists");
    assert_eq!(folder.read("keys/alice/key.pem"), key);
    folder.run("keygen ../up -o other").fails(2, "cannot be a name");
    folder.run("keygen north -o other --address north").fails(2, "not an address");
    folder.run("cluster init c --parties ann,ann").fails(2, "same name");
    folder.run("cluster init c --base-port 65535").fails(2, "--base-port");
    assert!(!folder.path("c").exists() && !folder.path("other").exists());
}

#[test]
fn a_cluster_can_be_put_together_from_entries() {
    let mut trial = Trial::empty();
    let mut text = String::from("version = 1\n");
    text += &trial.run("keygen alice -o c/alice").succeeds().stdout;
    for server in 1..=3 {
        let address = format!("localhost:{}", trial.base_port + server);
        text += &trial
            .run(&format!("keygen s{server} -o c/server-{server} --address {address}"))
            .succeeds()
            .stdout;
    }
    trial.write("c/cluster.toml", &text);
    trial.start(1..=3, "");
    trial.by("alice", "multiply a.csv b.csv").prints(PRODUCT);
    assert_eq!(trial.by("alice", "status").succeeds().stdout.matches(" up ").count(), 3);
    trial.by("alice", "serve").fails(2, "not a server");
    trial.by("server-1", "serve").fails(1, "another server is using the store");
    trial.kill([1]);
    trial.by("server-2", "serve --store c/server-1/store").fails(2, "another identity");

    let twice = text.clone() + &trial.read("c/alice/member.toml").replace("alice", "eve");
    let unlinked = text.replace("version = 1\n", "version = 1\nlinks = [[1, 4]]\n");
    let cut = text.replacen("certificate = \"MII", "certificate = \"", 1);
    let misspelt = text.replacen("address", "adress", 1);
    for (text, words) in
        [(twice, "same certificate"), (unlinked, "`4`"), (cut, "damaged"), (misspelt, "line 10")]
    {
        trial.write("c/cluster.toml", text);
        trial.by("alice", "status").fails(2, words).says("cluster.toml");
    }
}

#[test]
fn a_stranger_gets_nothing() {
    let mut trial = Trial::running(3);
    trial.write("own.toml", rekeyed(&trial, "carol", ""));
    trial.by("new", "status").fails(2, "pins another certificate or key for carol");
    let posing = trial.run("multiply a.csv b.csv --cluster own.toml --identity c/new");
    posing.fails(1, " at 127.0.0.1:").says("does not know you yet");
    trial.server(1).until_it_says("refused a connection");
    trial.run("keygen eve -o c/eve").succeeds();
    trial.by("eve", "status").fails(2, "eve is not a member");
}

#[test]
fn a_server_with_another_key_is_named_and_sent_nothing() {
    let mut trial = Trial::init(3, "");
    trial.start([1, 3], "");
    trial.write(
        "own.toml",
        rekeyed(&trial, "server-2", &format!("--address 127.0.0.1:{}", trial.base_port + 1)),
    );
    let mut impostor = trial.spawn("serve --cluster own.toml --identity c/new");
    impostor.until_it_says("listening");
    trial.by("alice", "multiply a.csv b.csv").fails(1, "server-2 at").says("not the one pinned");
    assert_eq!(fs::read_dir(trial.path("c/new/store/jobs")).unwrap().count(), 0);
}

#[test]
fn an_expired_certificate_is_named() {
    let trial = Trial::init(3, "");
    let old = MemberKey::generate(
        "alice",
        None,
        UNIX_EPOCH + Duration::from_secs(1 << 30),
        &trial.path("c/new"),
    );
    let entry = old.unwrap().member().entry();
    trial.write(
        "c/cluster.toml",
        trial.read("c/cluster.toml").replace(&trial.read("c/alice/member.toml"), &entry),
    );
    trial.by("new", "status").fails(2, "the certificate of alice expired at");
}

#[test]
fn the_sealing_key_is_one_of_its_own() {
    let folder = Folder::new();
    let load = |name: &str| MemberKey::load(&folder.path(name)).map(|it| it.member().key());
    ["ann", "ben"].iter().for_each(|it| _ = folder.run(&format!("keygen ann -o {it}")).succeeds());
    let (own, keys, other) =
        (load("ann").unwrap(), folder.read("ann/key.pem"), folder.read("ben/key.pem"));
    let start = |text: &str| text.find("-----BEGIN CROSSALIGN").unwrap();
    folder.run("keygen --renew -o ann").succeeds();
    assert_eq!(load("ann").unwrap(), own);

    folder.write("ann/key.pem", [&keys[..start(&keys)], &other[start(&other)..]].concat());
    assert_ne!(load("ann").unwrap(), own, "the TLS key does not settle it");
    folder.write("ann/key.pem", &keys[..start(&keys)]);
    assert!(load("ann").unwrap_err().to_string().contains("sealing key is missing"));
    folder.write("ann/identity.toml", "version = 1\nname = \"ann\"\n");
    let derived = load("ann").unwrap();
    folder.write("ann/key.pem", keys);
    assert!(load("ann").unwrap() == derived && derived != own, "as it does in version 1");
}

/// Only root can give files away, so for any other user this holds the modes alone.
#[test]
fn what_root_writes_in_an_identity_stays_its_users() {
    let mut trial = Trial::init(3, "");
    let user = if rustix::process::geteuid().is_root() {
        4321
    } else {
        rustix::process::geteuid().as_raw()
    };
    walk(&trial.path("c")).iter().for_each(|path| chown(path, Some(user), None).unwrap());
    let certificate = trial.path("c/server-1/cert.pem");
    fs::set_permissions(&certificate, fs::Permissions::from_mode(0o644)).unwrap();
    fs::remove_file(trial.path("c/server-2/cert.pem")).unwrap();
    for line in [
        "keygen --renew -o c/server-1",
        "keygen --renew -o c/server-2",
        "cluster remove c/cluster.toml bob",
        "cluster add c/cluster.toml c/bob/member.toml",
    ] {
        trial.spawn_after("umask 077", line).finish().succeeds();
    }
    assert_eq!(certificate.metadata().unwrap().mode() & 0o777, 0o644);

    trial.start(1..=3, "");
    trial.job(2, "").succeeds();
    trial.share_both();
    trial.collect("").prints(PRODUCT);
    if cfg!(feature = "pir") {
        trial.by("alice", "pir store a.csv --name db").succeeds();
        trial.by("bob", "pir get db 0").succeeds();
    }
    trial.kill(1..=3);
    fs::remove_file(trial.path("c/server-1/store/lock")).unwrap();
    trial.run("store remove --member carol --identity c/server-1").succeeds();
    let mut others = walk(&trial.path("c"));
    others.retain(|path| path.metadata().unwrap().uid() != user);
    assert_eq!(others, Vec::<std::path::PathBuf>::new());
}
