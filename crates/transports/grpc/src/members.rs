//! The cluster file: every member's pinned key, and the links between the servers.

use std::collections::HashMap;
use std::net::Ipv6Addr;
use std::path::Path;
use std::time::SystemTime;

use base64::prelude::{BASE64_STANDARD, Engine};
use crossalign_transport::{MAX_SERVERS, Topology, is_name};
use rustls::pki_types::CertificateDer;
use serde::{Deserialize, Serialize};

use crate::{Digest, Hasher, SetupError, certificate};
use crossalign_store::files;

pub(crate) const WHAT: &str = "cluster file";

/// A server or a party, as everyone knows it.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Member {
    /// Its name.
    pub name: String,
    /// The host and port of a server; `None` for any other party.
    pub address: Option<String>,
    pub(crate) certificate: CertificateDer<'static>,
    /// The digest of the certificate's public key. Any certificate with that key is this member's.
    pub(crate) pin: Digest,
    /// The X25519 key to which relayed noise is sealed.
    pub(crate) sealing_key: [u8; 32],
    key: Digest,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Entry {
    name: String,
    address: Option<String>,
    certificate: String,
    sealing_key: String,
}

/// A server in a link: by name, or by its number from 1.
#[derive(Deserialize)]
#[serde(untagged, expecting = "a server's name or number")]
enum End {
    Name(String),
    Number(usize),
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct ClusterFile {
    #[serde(rename = "version")]
    _version: u32,
    links: Option<Vec<[End; 2]>>,
    #[serde(default)]
    server: Vec<Entry>,
    #[serde(default)]
    party: Vec<Entry>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct EntryFile {
    #[serde(default)]
    server: Vec<Entry>,
    #[serde(default)]
    party: Vec<Entry>,
}

/// Refuses a name that would not do for a folder or on a command line.
///
/// # Errors
/// If it would not.
pub fn check_name(name: &str) -> Result<(), SetupError> {
    is_name(name).then_some(()).ok_or_else(|| SetupError::Name { name: name.into() })
}

/// The host and the port, which follows the last colon. So a cluster file may say `::1:7401`.
pub(crate) fn split_address(address: &str) -> Option<(&str, u16)> {
    let (host, port) = address.rsplit_once(':')?;
    let plain = !host.is_empty() && !host.contains(['/', ' ']);
    Some((host, port.parse().ok().filter(|&port| plain && port > 0)?))
}

fn check_address(address: &str) -> Result<(), SetupError> {
    split_address(address).map(drop).ok_or_else(|| SetupError::Address { address: address.into() })
}

/// A new IPv6 address needs brackets: without them, `2001:db8::10` would pass as having port 10.
pub(crate) fn check_new_address(address: &str) -> Result<(), SetupError> {
    let fits = split_address(address).is_some_and(|(host, _)| match in_brackets(host) {
        Some(ip) => ip.split_once('%').map_or(ip, |(ip, _zone)| ip).parse::<Ipv6Addr>().is_ok(),
        None => !host.contains([':', '[', ']']),
    });
    fits.then_some(()).ok_or_else(|| SetupError::Address { address: address.into() })
}

pub(crate) fn in_brackets(host: &str) -> Option<&str> {
    host.strip_prefix('[')?.strip_suffix(']')
}

impl Member {
    /// `None` if that is no certificate.
    pub(crate) fn new(
        name: String,
        address: Option<String>,
        certificate: CertificateDer<'static>,
        sealing_key: [u8; 32],
    ) -> Option<Self> {
        let pin = certificate::pin(&certificate)?;
        let key = Hasher::new("crossalign key 2").add(pin.0).add(sealing_key).finish();
        Some(Self { name, address, certificate, pin, sealing_key, key })
    }

    /// The lines that put it in a cluster file.
    #[expect(clippy::missing_panics_doc, reason = "TOML holds any string")]
    pub fn entry(&self) -> String {
        let entry = Entry {
            name: self.name.clone(),
            address: self.address.clone(),
            certificate: BASE64_STANDARD.encode(&self.certificate),
            sealing_key: BASE64_STANDARD.encode(self.sealing_key),
        };
        let table = if self.address.is_some() { "server" } else { "party" };
        format!("[[{table}]]\n{}", toml::to_string(&entry).expect("an entry is plain text"))
    }

    /// The digest of its certificate.
    pub fn certificate_digest(&self) -> Digest {
        Digest::of(&self.certificate)
    }

    /// The digest of its two public keys, which stays the same when its certificate is renewed.
    pub fn key(&self) -> Digest {
        self.key
    }

    /// The first 96 bits of [`Member::key`], to be read out on a call.
    pub fn fingerprint(&self) -> String {
        let digits = self.key().to_string();
        Vec::from_iter((0..6).map(|group| &digits[4 * group..4 * group + 4])).join("-")
    }

    /// When its certificate ends.
    pub fn expires(&self) -> Option<SystemTime> {
        certificate::end(&self.certificate)
    }

    /// Reads the entries in a `member.toml`.
    pub(crate) fn load_entries(path: &Path) -> Result<Vec<Self>, SetupError> {
        let no_entry = || SetupError::NoEntry { path: path.into() };
        let text = files::read_text(path, "member's entry")?;
        let EntryFile { server, party } = toml::from_str(&text).map_err(|_| no_entry())?;
        Some(Self::from_entries(server, party)?).filter(|all| !all.is_empty()).ok_or_else(no_entry)
    }

    fn from_entries(servers: Vec<Entry>, parties: Vec<Entry>) -> Result<Vec<Self>, SetupError> {
        let (count, entries) = (servers.len(), servers.into_iter().chain(parties).enumerate());
        entries.map(|(index, entry)| Self::from_entry(entry, index < count)).collect()
    }

    fn from_entry(entry: Entry, is_server: bool) -> Result<Self, SetupError> {
        let Entry { name, address, certificate, sealing_key } = entry;
        // Mail programs break long lines.
        let decode =
            |text: &str| BASE64_STANDARD.decode(text.replace(char::is_whitespace, "")).ok();
        let damaged = |what| SetupError::Entry { what, name: name.clone() };
        let certificate = CertificateDer::from(decode(&certificate).unwrap_or_default());
        let sealing_key = decode(&sealing_key).and_then(|key| key.try_into().ok());
        let sealing_key = sealing_key.ok_or_else(|| damaged("sealing key"))?;
        if is_server && address.is_none() {
            return Err(damaged("address"));
        }
        Self::new(name.clone(), address.filter(|_| is_server), certificate, sealing_key)
            .ok_or_else(|| damaged("certificate"))
    }

    /// Addresses are left out: they may differ from place to place, and certificates settle who is there.
    fn add_to(&self, hasher: &mut Hasher) {
        hasher.add(&self.name).add(&self.certificate).add(self.sealing_key);
    }
}

fn digest_of(servers: &[Member], topology: Option<&Topology>) -> Digest {
    let mut hasher = Hasher::new("crossalign servers 1");
    servers.iter().for_each(|server| server.add_to(&mut hasher));
    if let Some(topology) = topology {
        let links = topology.links().filter(|link| link.iter().all(|&end| end < servers.len()));
        hasher.add(Vec::from_iter(links.flatten().flat_map(|end| (end as u32).to_le_bytes())));
    }
    hasher.finish()
}

/// All who may take part. Members are numbered from 0, the servers first.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Members {
    members: Vec<Member>,
    servers: usize,
    topology: Option<Topology>,
    digest: Digest,
}

impl Members {
    /// A cluster in which every server reaches every other, unless there is a `topology`.
    ///
    /// # Errors
    /// If the members or the topology are not sound.
    pub fn new(mut members: Vec<Member>, topology: Option<Topology>) -> Result<Self, SetupError> {
        members.sort_by_key(|member| member.address.is_none());
        let servers = members.partition_point(|member| member.address.is_some());
        if !(1..=MAX_SERVERS).contains(&servers) {
            return Err(SetupError::Servers { servers, most: MAX_SERVERS });
        }
        let mut seen = HashMap::new();
        for member in &members {
            check_name(&member.name)?;
            member.address.as_deref().map_or(Ok(()), check_address)?;
            let marks = [
                ("name", member.name.as_bytes()),
                ("certificate", &member.pin.0),
                ("sealing key", &member.sealing_key),
            ];
            let address = member.address.as_ref().map(|address| ("address", address.as_bytes()));
            for mark in marks.into_iter().chain(address) {
                if let Some(first) = seen.insert(mark, &member.name) {
                    let (first, second) = (first.clone(), member.name.clone());
                    return Err(SetupError::Duplicate { what: mark.0, first, second });
                }
            }
        }
        let digest = digest_of(&members[..servers], topology.as_ref());
        Ok(Self { members, servers, topology, digest })
    }

    /// Reads a cluster file.
    ///
    /// # Errors
    /// If it cannot be read, or is not sound.
    pub fn load(path: &Path) -> Result<Self, SetupError> {
        Self::parse(&files::read_text(path, WHAT)?, path)
    }

    /// Reads the text of a cluster file that came from `path`.
    ///
    /// # Errors
    /// If it is not sound.
    pub fn parse(text: &str, path: &Path) -> Result<Self, SetupError> {
        Self::from_file(files::parse(text, path, WHAT)?)
            .map_err(|problem| SetupError::Cluster { path: path.into(), problem: problem.into() })
    }

    fn from_file(
        ClusterFile { links, server, party, .. }: ClusterFile,
    ) -> Result<Self, SetupError> {
        let count = server.len();
        let index = |end: &End| match end {
            End::Name(name) => (server.iter().position(|entry| entry.name == *name))
                .ok_or_else(|| SetupError::Link { name: name.clone() }),
            End::Number(number) => (number.checked_sub(1).filter(|&index| index < count))
                .ok_or_else(|| SetupError::Link { name: number.to_string() }),
        };
        let resolve = |links: Vec<[End; 2]>| -> Result<Vec<_>, SetupError> {
            links.iter().map(|[a, b]| Ok([index(a)?, index(b)?])).collect()
        };
        let topology = links.map(resolve).transpose()?.map(|links| Topology::new(count, links));
        Self::new(Member::from_entries(server, party)?, topology)
    }

    /// The text of its file.
    pub fn to_toml(&self) -> String {
        let links = match &self.topology {
            None => "# Every server reaches every other, unless links are listed:\n# links = [[1, 2], [2, 3]]".into(),
            Some(topology) => {
                let links: Vec<_> = topology.links().map(|link| link.map(|end| end + 1)).collect();
                format!("# The servers that reach each other, by name or number. The rest is relayed.\nlinks = {links:?}")
            }
        };
        let entries: Vec<String> = self.members.iter().map(Member::entry).collect();
        format!(
            "# A crossalign cluster. It holds no secrets, and every member needs a copy.\n\
             # Servers count from 1, in the order of their entries.\n\
             version = {}\n\n{links}\n\n{}",
            files::VERSION,
            entries.join("\n")
        )
    }

    /// The servers, then the other parties.
    pub fn members(&self) -> &[Member] {
        &self.members
    }

    /// The servers.
    pub fn servers(&self) -> &[Member] {
        &self.members[..self.servers]
    }

    /// The links, if they are listed.
    pub fn topology(&self) -> Option<&Topology> {
        self.topology.as_ref()
    }

    /// The member of this name.
    pub fn member(&self, name: &str) -> Option<&Member> {
        self.members.iter().find(|member| member.name == name)
    }

    /// The digest of the servers and their links.
    pub fn digest(&self) -> Digest {
        self.digest
    }

    /// That digest, and then what it was before each of the last servers was appended.
    pub fn past_digests(&self) -> impl Iterator<Item = Digest> {
        let earlier =
            (1..self.servers).rev().map(|count| digest_of(&self.members[..count], self.topology()));
        [self.digest].into_iter().chain(earlier)
    }

    /// What binds a job of version 1 to its `parties`, and to all servers and links, whose digest is given.
    pub fn digest_with(servers: Digest, parties: &[&Member]) -> Digest {
        let mut hasher = Hasher::new("crossalign members 1");
        hasher.add(servers.0);
        parties.iter().for_each(|party| party.add_to(&mut hasher));
        hasher.finish()
    }

    /// Each server's [key](Member::key), in order.
    pub fn server_keys(&self) -> Vec<Digest> {
        self.servers().iter().map(Member::key).collect()
    }

    /// The servers that a job or database means by its `keys`. Version 1 names none, and means all.
    pub fn servers_meant(&self, keys: &[Digest]) -> Vec<Digest> {
        if keys.is_empty() { self.server_keys() } else { keys.into() }
    }

    /// The place among the servers of the one with this key.
    pub fn place_of(&self, key: Digest) -> Option<usize> {
        self.servers().iter().position(|server| server.key == key)
    }

    pub(crate) fn holder_of(&self, pin: Digest) -> Option<usize> {
        self.members.iter().position(|member| member.pin == pin)
    }
}
