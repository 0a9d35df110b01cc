//! From a server's address in the cluster file to the IP addresses to try.

use std::io;
use std::net::{SocketAddr, ToSocketAddrs};
use std::sync::Arc;
use std::time::Duration;

use tokio::sync::oneshot;

use crate::loss::Loss;
use crate::members::{in_brackets, split_address};
use crate::patience::running_for;

/// The least time that a resolver gets: enough to pass over two dead name servers, at 5 s each.
pub(crate) const RESOLVING: Duration = Duration::from_secs(15);

/// Finds the addresses of a host and port, the best first. It may block.
pub(crate) type Resolver = Arc<dyn Fn(&str, u16) -> io::Result<Vec<SocketAddr>> + Send + Sync>;

pub(crate) fn system_resolver(host: &str, port: u16) -> io::Result<Vec<SocketAddr>> {
    (host, port).to_socket_addrs().map(Iterator::collect)
}

/// At least one address, in the order in which to try them.
pub(crate) async fn resolve(
    resolver: &Resolver,
    address: &str,
    limit: Duration,
) -> Result<Vec<SocketAddr>, Loss> {
    let (host, port) = split_address(address).unwrap_or((address, 0));
    let host = in_brackets(host).unwrap_or(host);
    if let Ok(ip) = host.parse() {
        return Ok(vec![SocketAddr::new(ip, port)]);
    }
    let lookup = async {
        let (resolver, host, (sender, found)) =
            (Arc::clone(resolver), host.to_owned(), oneshot::channel());
        // Not in the blocking pool, where it could queue behind a server's calls.
        std::thread::Builder::new()
            .spawn(move || _ = sender.send(resolver(&host, port)))
            .map_err(|cause| io::Error::other(format!("cannot start a thread: {cause}")))?;
        match found.await.map_err(|_| io::Error::other("the resolver failed"))?? {
            found if found.is_empty() => Err(io::Error::other("it has no address")),
            found => Ok(alternate_families(found)),
        }
    };
    let advice = if host.contains(':') {
        "write an IPv6 address as [2001:db8::10]:7401"
    } else {
        "check the address in the cluster file, and this machine's DNS"
    };
    tokio::select! {
        biased;
        found = lookup => {
            found.map_err(|cause| Loss::Error(format!("cannot resolve {host} ({cause}); {advice}")))
        }
        () = running_for(limit) => Err(Loss::SlowResolver(limit)),
    }
}

/// So that a family without a route delays the other by one attempt only (RFC 8305, section 4).
fn alternate_families(addresses: Vec<SocketAddr>) -> Vec<SocketAddr> {
    let (mut counts, mut ranked) = ([0, 0], Vec::new());
    for address in addresses {
        let count = &mut counts[usize::from(address.is_ipv6())];
        *count += 1;
        ranked.push((*count, address));
    }
    ranked.sort_by_key(|&(rank, _)| rank);
    ranked.into_iter().map(|(_, address)| address).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn a_resolver_that_hangs_is_given_up_on() {
        let (_release, held) = std::sync::mpsc::channel::<()>();
        let held = std::sync::Mutex::new(held);
        let resolver: Resolver = Arc::new(move |_, _| {
            Err(io::Error::other(crossalign_transport::lock(&held).recv().unwrap_err()))
        });
        let loss = resolve(&resolver, "north.test:1", Duration::from_millis(200)).await;
        assert!(loss.unwrap_err().to_string().starts_with("the resolver took too long"));
    }

    #[test]
    fn the_families_take_turns() {
        let [a, b, c, d] =
            ["[::1]:1", "[::1]:2", "[::1]:3", "127.0.0.1:4"].map(|it| it.parse().unwrap());
        assert_eq!(alternate_families(vec![a, b, c, d]), [a, d, b, c]);
    }
}
