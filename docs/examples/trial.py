"""Real servers on loopback, with TLS and stores on disk, for the length of a `with` block."""

import random
import socket
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import crossalign


@dataclass
class Trial:
    # It holds each member's identity. In earnest, every member has only its own.
    folder: Path
    cluster: Path
    servers: list[crossalign.Server]


def free_ports(count: int) -> int:
    """The first of so many ports in a row that nothing listens on."""
    for base in random.sample(range(12_000, 18_000, count), 100):
        with ExitStack() as held:
            try:
                for port in range(base, base + count):
                    held.enter_context(socket.create_server(("127.0.0.1", port)))
            except OSError:
                continue
            return base
    raise OSError("no ports are free")


@contextmanager
def trial(parties: Sequence[str], servers: int = 5) -> Iterator[Trial]:
    with ExitStack() as stack:
        folder = Path(stack.enter_context(TemporaryDirectory()))
        cluster = crossalign.init_cluster(
            folder, servers=servers, parties=parties, base_port=free_ports(servers)
        )
        identities = [folder / f"server-{number}" for number in range(1, servers + 1)]
        running = [
            stack.enter_context(crossalign.Server(cluster=cluster, identity=identity))
            for identity in identities
        ]
        yield Trial(folder, cluster, running)
