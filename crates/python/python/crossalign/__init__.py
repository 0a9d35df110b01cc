"""Multiply matrices on servers that cannot read them.

>>> import crossalign
>>> crossalign.matmul([[1, 2], [3, 4]], [5, 6], servers=5, colluding=1)
array([17, 39])

Without `cluster=` and `identity=`, every party runs in this process.
"""

from . import pir
from ._errors import (
    CorruptError,
    Error,
    InputError,
    JobWarning,
    MachineError,
    OptionsError,
    UnavailableError,
)
from ._matching import match
from ._native import VERSION as __version__
from ._parties import Job, Source, collect, delete_job, new_job, prepare, query, read_job, share
from ._products import audit, chain, evaluate, matmul, plan
from ._servers import (
    Server,
    Store,
    add_members,
    init_cluster,
    list_jobs,
    remove_member,
    renew,
    status,
)
from ._types import Audit, ListedJob, Options, Plan, Report, SchemeOptions, ServerStatus, StoreEntry

__all__ = [
    "Audit",
    "CorruptError",
    "Error",
    "InputError",
    "Job",
    "JobWarning",
    "ListedJob",
    "MachineError",
    "Options",
    "OptionsError",
    "Plan",
    "Report",
    "SchemeOptions",
    "Server",
    "ServerStatus",
    "Source",
    "Store",
    "StoreEntry",
    "UnavailableError",
    "__version__",
    "add_members",
    "audit",
    "chain",
    "collect",
    "delete_job",
    "evaluate",
    "init_cluster",
    "list_jobs",
    "match",
    "matmul",
    "new_job",
    "pir",
    "plan",
    "prepare",
    "query",
    "read_job",
    "remove_member",
    "renew",
    "share",
    "status",
]
