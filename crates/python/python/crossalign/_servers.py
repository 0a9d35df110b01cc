"""Clusters and their members, and servers in this process."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Literal, Self, cast

from . import _native
from ._call import call, flag
from ._types import ListedJob, ServerStatus, StoreEntry, StrPath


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


def list_jobs(
    *, cluster: StrPath, identity: StrPath, patience: float | None = None
) -> list[ListedJob]:
    """The jobs on the servers that you are a source or a master of."""
    keywords = {"cluster": cluster, "identity": identity, "patience": patience}
    return cast(list[ListedJob], call(lambda stop: _native.list_jobs(stop, keywords)).details)


def renew(identity: StrPath, *, days: int = 3650) -> str:
    """Makes a new certificate for an identity's key, and gives its fingerprint, which stays."""
    return _native.renew(identity, days)


def add_members(cluster: StrPath, *entries: StrPath, replace: bool = False) -> dict[str, str]:
    """Adds the members in these `member.toml` files to a cluster file, and gives all fingerprints.

    With `replace`, each takes the place of any member with its name.
    """
    return dict(_native.add_members(cluster, entries, flag("replace", replace)))


def remove_member(cluster: StrPath, name: str) -> dict[str, str]:
    """Takes a member out of a cluster file, and gives the fingerprints of those who stay."""
    return dict(_native.remove_member(cluster, name))


class Store:
    """What a server keeps, on its own machine. `store` is its folder, if not the usual one."""

    def __init__(self, *, identity: StrPath, store: StrPath | None = None) -> None:
        self._native = _native.ServerStore(identity, store)

    def entries(self) -> list[StoreEntry]:
        """Every job and database, whoever brought it."""
        return cast(list[StoreEntry], json.loads(self._native.list()))

    def check(self) -> list[Path]:
        """Reads every file, and gives those that are damaged or cannot be read."""
        return list(self.faults())

    def faults(self) -> dict[Path, str | None]:
        """The same files, each with why it could not be read, or None if it is damaged."""
        return {Path(path): cause for path, cause in self._native.check()}

    def remove(self, name: str) -> None:
        """Removes the entry with this id, or the database of this name, for good."""
        self._native.remove(name)


# A server goes on even if its starter keeps no name for it.
_RUNNING: set["Server"] = set()


class Server:
    """A real server, on threads of this process, until `stop` or the end of a `with` block.

    It is for trials and tests. Operators run `crossalign serve`, which logs and takes limits.
    """

    def __init__(
        self,
        *,
        cluster: StrPath,
        identity: StrPath,
        patience: float | None = None,
        metrics: str | None = None,
    ) -> None:
        self._files = {"cluster": cluster, "identity": identity}
        self._running = _native.Server({**self._files, "patience": patience, "metrics": metrics})
        _RUNNING.add(self)

    def reload(self) -> None:
        """Reads its cluster file and its certificate again, while its jobs go on."""
        self._running.reload({**self._files})

    def stop(self) -> None:
        """Stops it, after a short wait for the calls in hand. Its store stays on disk."""
        self._running.stop()
        _RUNNING.discard(self)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()
