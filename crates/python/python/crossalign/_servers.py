"""Trial clusters, and servers in this process."""

from collections.abc import Sequence
from pathlib import Path
from typing import Literal, Self, cast

from . import _native
from ._call import call
from ._types import ServerStatus, StrPath


def init_cluster(
    folder: StrPath,
    *,
    servers: int = 5,
    parties: Sequence[str] = ("alice", "bob", "carol"),
    base_port: int = 7401,
    topology: Literal["complete", "star", "ring", "line", "tree"] = "complete",
) -> Path:
    """Makes a trial cluster on loopback, and gives the path of its cluster file.

    Beside that file is an identity's folder for each party and for server-1, server-2, ...
    Whoever has `folder` has every key.
    """
    if isinstance(parties, str):
        raise TypeError("give parties as a list of names, and not one string")
    keywords = {
        "servers": servers,
        "parties": parties,
        "base_port": base_port,
        "topology": topology,
    }
    _native.init_cluster(folder, keywords)
    return Path(folder, "cluster.toml")


def status(
    *, cluster: StrPath, identity: StrPath, patience: float | None = None
) -> list[ServerStatus]:
    """Asks all servers at once whether they are up."""
    keywords = {"cluster": cluster, "identity": identity, "patience": patience}
    return cast(list[ServerStatus], call(lambda stop: _native.status(stop, keywords)).details)


# A server goes on even if its starter keeps no name for it.
_RUNNING: set["Server"] = set()


class Server:
    """A real server, on threads of this process, until `stop` or the end of a `with` block.

    It is for trials and tests. Operators run `crossalign serve`, which logs and takes limits.
    """

    def __init__(
        self, *, cluster: StrPath, identity: StrPath, patience: float | None = None
    ) -> None:
        self._running = _native.Server(
            {"cluster": cluster, "identity": identity, "patience": patience}
        )
        _RUNNING.add(self)

    def stop(self) -> None:
        """Stops it, after a short wait for the calls in hand. Its store stays on disk."""
        self._running.stop()
        _RUNNING.discard(self)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()
