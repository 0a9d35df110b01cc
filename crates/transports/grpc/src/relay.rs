//! Calls between servers that have no link, sealed end to end and passed along a route.

use bytes::Bytes;
use crossalign_transport::{Failure, Topology};
use prost::Message;

use crate::Credentials;
use crate::direct::{Answered, Direct, unwrap};
use crate::loss::printable;
use crate::nonce::{self, Binding};
use crate::wire::{Blocked, Call, Malformed, Relay, Reply, Sealed, call, reply};

const CALL: &[u8] = b"crossalign relayed call 1";
const REPLY: &[u8] = b"crossalign relayed reply 1";

fn seal(
    own: &Credentials,
    to: usize,
    kind: &[u8],
    context: &[u8],
    message: &impl Message,
) -> Option<Sealed> {
    own.identity.seal(own.cluster.servers().get(to)?, kind, context, message)
}

fn open<M: Message + Default>(
    own: &Credentials,
    from: usize,
    kind: &[u8],
    context: &[u8],
    sealed: &Sealed,
) -> Option<M> {
    own.identity.open(own.cluster.servers().get(from)?, kind, context, sealed)
}

/// Every step into a server that at least so many `broken` steps lead to.
fn shunning(
    topology: &Topology,
    broken: &[[usize; 2]],
    failures: usize,
    except: Option<usize>,
) -> Vec<[usize; 2]> {
    let is_shunned = |to: usize| {
        Some(to) != except && broken.iter().filter(|it| it[1] == to).count() >= failures
    };
    let steps = topology.links().flat_map(|[a, b]| [[a, b], [b, a]]);
    steps.filter(|step| is_shunned(step[1])).chain(broken.iter().copied()).collect()
}

/// The next route to try. It goes round a relay that has failed if it can, and takes a server that
/// two neighbours cannot reach to be down.
fn next_route(
    topology: &Topology,
    from: usize,
    to: usize,
    broken: &[[usize; 2]],
) -> Option<Vec<usize>> {
    if broken.is_empty() {
        return topology.route(from, to, &[]);
    }
    let down = shunning(topology, broken, 2, None);
    let suspect = [&down[..], &shunning(topology, broken, 1, Some(to))].concat();
    topology.route(from, to, &suspect).or_else(|| topology.route(from, to, &down))
}

/// Makes a call along the cluster's links, bound to the nonce of its recipient.
pub(crate) async fn send(
    peers: &Direct,
    to: usize,
    kind: call::Kind,
    binding: &Binding,
) -> Answered {
    let (Some(topology), Some(link)) = (peers.credentials.cluster.topology(), peers.links.get(to))
    else {
        return peers.exchange(to, kind.into()).await;
    };
    let mut routes = Routes { peers, topology, to, broken: Vec::new() };
    let nonce = match binding.get().cloned().or_else(|| link.nonce.get()) {
        Some(nonce) => nonce,
        None => link.nonce.set(nonce::in_reply(routes.send(nonce::request()).await)?),
    };
    let nonce = Some(Bytes::clone(binding.get_or_init(|| nonce)));
    routes.send(Call { kind: Some(kind), nonce }).await.inspect_err(|_| link.nonce.forget())
}

/// The ways to one server, and the steps on them that have failed.
struct Routes<'a> {
    peers: &'a Direct,
    topology: &'a Topology,
    to: usize,
    broken: Vec<[usize; 2]>,
}

impl Routes<'_> {
    /// Tries the shortest route, and then others while any is left.
    async fn send(&mut self, call: Call) -> Answered {
        let Self { peers, topology, to, ref mut broken } = *self;
        let mut failure = Failure::unreachable("no links lead to it");
        while let Some(route) =
            next_route(topology, peers.credentials.index, to, broken).filter(|it| it.len() > 1)
        {
            match send_along(peers, &route, call.clone()).await {
                Err((step, cause @ Failure::Unreachable { .. })) => {
                    broken.push(step);
                    failure = cause;
                }
                outcome => return outcome.map_err(|(_, refusal)| refusal),
            }
        }
        Err(failure)
    }
}

/// A failure comes with the step of the route that is to blame.
async fn send_along(
    peers: &Direct,
    route: &[usize],
    call: Call,
) -> Result<reply::Kind, ([usize; 2], Failure)> {
    let (own, first, to) = (&*peers.credentials, [route[0], route[1]], route[route.len() - 1]);
    if route.len() == 2 {
        return peers.exchange(to, call).await.map_err(|failure| (first, failure));
    }
    let spoilt = || (first, Failure::unreachable("a relay did not pass the message on intact"));
    let call = seal(own, to, CALL, &[], &call).ok_or_else(spoilt)?;
    // The reply is bound to this one call, so that a relay cannot answer with an old one.
    let context = call.encapsulated_key.clone();
    let relay = Relay { route: route.iter().map(|&hop| hop as u32).collect(), call: Some(call) };
    match peers.exchange(route[1], call::Kind::Relay(relay).into()).await {
        Ok(reply::Kind::Sealed(sealed)) => {
            let reply = open(own, to, REPLY, &context, &sealed).ok_or_else(spoilt)?;
            unwrap(reply).map_err(|refusal| (first, refusal))
        }
        Ok(reply::Kind::Blocked(Blocked { from, to, cause })) => {
            let step = [from as usize, to as usize];
            let step = if route.windows(2).any(|on_route| on_route == step) { step } else { first };
            Err((step, Failure::unreachable(printable(&cause))))
        }
        Ok(_) => Err(spoilt()),
        Err(failure) => Err((first, Failure::unreachable(failure))),
    }
}

/// Passes a relayed call on, or has `serve` handle it, with its origin, if it is for this server.
pub(crate) async fn receive<R: Future<Output = Reply>>(
    peers: &Direct,
    caller: usize,
    relay: Relay,
    serve: impl FnOnce(usize, Call) -> R,
) -> Result<reply::Kind, Malformed> {
    let own = &*peers.credentials;
    let route: Vec<usize> = relay.route.iter().map(|&hop| hop as usize).collect();
    let is_sound = own.cluster.topology().is_some_and(|topology| {
        route.len() <= own.cluster.servers().len()
            && route.windows(2).all(|step| topology.are_linked(step[0], step[1]))
            && (1..route.len()).all(|hop| !route[..hop].contains(&route[hop]))
    });
    let arrival = route.windows(2).position(|step| step == [caller, own.index]);
    let arrival = arrival.filter(|_| is_sound).ok_or(Malformed { part: "route" })?;
    let blocked = |from: usize, to: usize, failure: Failure| {
        reply::Kind::Blocked(Blocked {
            from: from as u32,
            to: to as u32,
            cause: failure.to_string(),
        })
    };
    if let Some(&next) = route.get(arrival + 2) {
        let reply = peers.exchange(next, call::Kind::Relay(relay).into()).await;
        return Ok(reply.unwrap_or_else(|failure| blocked(own.index, next, failure)));
    }
    let (sealed, unsealed) = (relay.call.unwrap_or_default(), Malformed { part: "seal" });
    let mut call: Call = open(own, route[0], CALL, &[], &sealed).ok_or(unsealed)?;
    if call.nonce.is_none() {
        // Its origin runs an older release, or did when a relay kept this. Only the origin can say which.
        let back = Vec::from_iter(route.iter().rev().copied());
        match nonce::in_reply(send_along(peers, &back, nonce::request()).await.map_err(|it| it.1)) {
            Ok(nonce) if nonce.is_empty() => {}
            Ok(_) => call.nonce = Some(Bytes::new()),
            Err(failure) => return Ok(blocked(caller, own.index, failure)),
        }
    }
    let reply = serve(route[0], call).await;
    let reply = seal(own, route[0], REPLY, &sealed.encapsulated_key, &reply);
    reply.map(reply::Kind::Sealed).ok_or(unsealed)
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;
    use std::time::{Duration, SystemTime};

    use super::*;
    use crate::{MemberKey, Members};

    #[test]
    fn a_failed_hub_is_not_tried_again_from_another_side() {
        let rim = (1..9).map(|server| [server, server % 8 + 1]);
        let wheel = Topology::new(9, rim.chain((1..9).map(|server| [0, server])));
        assert_eq!(next_route(&wheel, 1, 5, &[]), Some(vec![1, 0, 5]));
        assert_eq!(next_route(&wheel, 1, 5, &[[1, 0]]), Some(vec![1, 2, 3, 4, 5]));
        assert_eq!(next_route(&wheel, 1, 0, &[[1, 0]]), Some(vec![1, 2, 0]));
        assert_eq!(next_route(&wheel, 1, 0, &[[1, 0], [2, 0]]), None);
    }

    #[test]
    fn a_relay_can_neither_read_nor_forge_nor_swap_messages() {
        let (folder, expires) =
            (tempfile::tempdir().unwrap(), SystemTime::now() + Duration::from_secs(99));
        let identities = ["1", "2", "3"].map(|name| {
            let (address, folder) = (format!("127.0.0.1:{name}"), folder.path().join(name));
            Arc::new(MemberKey::generate(name, Some(&address), expires, &folder).unwrap())
        });
        let members = identities.iter().map(|identity| identity.member().clone()).collect();
        let cluster = Arc::new(Members::new(members, None).unwrap());
        let [origin, relay, end] =
            identities.map(|it| Credentials::new(cluster.clone(), it).unwrap());

        let secret = String::from("a part of the noise");
        let shows =
            |bytes: &[u8]| bytes.windows(secret.len()).any(|part| part == secret.as_bytes());
        let sealed = seal(&origin, 2, CALL, b"now", &secret).unwrap();
        assert!(shows(&secret.encode_to_vec()), "the twin without a seal is caught");
        assert!(!shows(&sealed.encode_to_vec()));
        assert_eq!(open(&end, 0, CALL, b"now", &sealed), Some(secret.clone()));

        let forged = seal(&relay, 2, CALL, b"now", &secret).unwrap();
        let mut changed = sealed.ciphertext.to_vec();
        changed[3] ^= 1;
        let changed = Sealed { ciphertext: changed.into(), ..sealed.clone() };
        assert_eq!(open::<String>(&relay, 0, CALL, b"now", &sealed), None);
        assert_eq!(open::<String>(&end, 0, CALL, b"now", &forged), None);
        assert_eq!(open::<String>(&end, 0, CALL, b"now", &changed), None);
        assert_eq!(open::<String>(&end, 0, CALL, b"later", &sealed), None);
        assert_eq!(open::<String>(&end, 0, REPLY, b"now", &sealed), None);
    }
}
