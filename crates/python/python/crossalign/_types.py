"""The keywords that go in, and the dictionaries that come out. The latter may gain keys."""

from collections.abc import Sequence
from os import PathLike
from typing import Literal, TypedDict

StrPath = str | PathLike[str]


class SchemeOptions(TypedDict, total=False):
    """The keywords that choose a scheme. The planner fills in whatever is left out or None.

    scheme: the code; by default gcsa-na, or n-csa-na for anything but a product of two.
    servers: how many; by default the fewest that will do, or all of a cluster's.
    colluding: how many servers may pool what they see; by default 1. 0 hides nothing.
    stragglers: how many may be dead or slow; by default 0, or 1 on a cluster with room.
    byzantine: how many wrong answers to correct; each takes two more servers.
    partition: (m, p, n) cuts A into m×p blocks and B into p×n.
    groups, group_size: the groups in one round of a batch, and the products in each.
    levels: the levels of Strassen's algorithm, for strassen-na.
    dealers: who deals the noise that blinds the master.
    precision: that of floats; by default that of the inputs.
    lanes: 14-bit primes, by default, or the 51-bit ones that the first release knows too.
    no_seeds: send every share and all noise in full, as the paper does.
    """

    scheme: Literal["gcsa-na", "n-csa-na", "strassen-na", "ep-na", "ps", "inner-na"] | None
    servers: int | None
    colluding: int | None
    stragglers: int | None
    byzantine: int | None
    partition: Sequence[int] | None
    groups: int | None
    group_size: int | None
    levels: int | None
    dealers: Literal["servers", "one-server", "sources"] | None
    precision: Literal["single", "double"] | None
    lanes: Literal["narrow", "wide"] | None
    no_seeds: bool | None


class Options(SchemeOptions, total=False):
    """The keywords of a product: those of `SchemeOptions`, and these.

    cluster, identity: a cluster file and your identity's folder; by default all runs here.
    patience: the seconds for which a server may show no sign of life; by default 2.5.
    threads: the threads to compute on; by default one for each core.
    range_bits: take lanes for results of so many bits, so their number says nothing of the data.
    transpose_a, transpose_b: use the transpose of the first or the second input.
    ignore_labels: match data frames by position, even if their labels are in different orders.
    simulate_down, simulate_corrupt: servers, counted from 1, to treat as dead or to make lie.
    """

    cluster: StrPath | None
    identity: StrPath | None
    patience: float | None
    threads: int | None
    range_bits: int | None
    transpose_a: bool
    transpose_b: bool
    ignore_labels: bool
    simulate_down: Sequence[int] | None
    simulate_corrupt: Sequence[int] | None


class Traffic(TypedDict):
    upload: list[int]
    between_servers: int
    download: int


class Seconds(TypedDict):
    encode: float
    noise: float
    slowest_server: float
    decode: float
    total: float


class Report(TypedDict):
    """What a job did, as `--report` writes it. Servers count from 1."""

    version: int
    scheme: str
    servers: int
    threshold: int
    responders: list[int]
    corrupt: list[int]
    lanes: int
    lane_bits: int
    steps: int
    error_bound: float
    kernel: str
    elements: Traffic
    bytes: Traffic
    seconds: Seconds


class RunReport(Report, total=False):
    """In a repeated job it also has the run, counted from 0. The traffic is that run's own."""

    run: int


class Cost(TypedDict):
    upload_bytes: float
    between_servers_bytes: float
    download_bytes: float
    work_per_server: float


class Estimate(TypedDict):
    """What a whole job will cost: each source's upload, and each server's disk."""

    lanes: int
    upload_bytes: list[int]
    between_servers_bytes: int
    download_bytes: int
    disk_bytes: list[int]
    error_bound: float
    advice: list[str]


class Plan(TypedDict):
    """A scheme and all its parameters. The cost is for one lane.

    estimate: the whole job's cost, if the inputs' types and bounds are known.
    """

    scheme: str
    servers: int
    threshold: int
    colluding: int
    stragglers: int
    byzantine: int
    partition: list[int]
    levels: int
    groups: int
    group_size: int
    rounds: int
    steps: int
    dealers: str
    seeds: bool
    cost: Cost
    estimate: Estimate | None
    lane_bits: int
    secrecy: str


class Verdicts(TypedDict):
    """Each verdict is true where that coalition learns nothing that it should not.

    coalition: where one is false, some servers that it fails for, counted from 1.
    """

    version: int
    servers: bool
    master: bool
    master_with_servers: bool
    noise_vanishes: bool
    coalitions: int
    sampled: bool
    lanes: int
    coalition: list[int] | None


class Audit(Verdicts):
    """The verdicts on a plan."""

    plan: Plan


class ServerStatus(TypedDict):
    """What was found out about one server."""

    server: int
    name: str
    address: str
    up: bool
    problem: str | None
    version: str | None
    jobs: int | None
    free_bytes: int | None
    certificate_days: int | None
    warnings: list[str]


class ListedJob(TypedDict):
    """A job on the servers. `shared` has a flag for each source; `expires` counts from 1970."""

    id: str
    sources: list[str]
    shared: list[bool]
    masters: list[str]
    bytes: int
    expires: int
    servers: list[str]


class StoreEntry(TypedDict):
    """A job or a database in a server's store."""

    kind: str
    id: str
    name: str | None
    members: list[str]
    bytes: int
    folder: str
