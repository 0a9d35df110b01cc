"""Jobs on real servers."""

import weakref

import numpy as np
import pandas as pd
import pytest

import crossalign
from crossalign import InputError, JobWarning, OptionsError, Source, UnavailableError

A, B = np.arange(12).reshape(3, 4), np.arange(8).reshape(4, 2) / 4


@pytest.fixture
def job(site):
    sources = [Source("alice", A.shape, int, np.int64(11)), Source("bob", B.shape, B.dtype, 1.75)]
    path = site.folder / "job.toml"
    made = crossalign.new_job(path, cluster=site.cluster, sources=sources, master="carol")
    assert crossalign.read_job(path) == made and set(made) == set(crossalign.Job.__annotations__)
    return path


def test_one_owner_survives_two_dead_servers_and_not_three(site, member):
    site.servers[0].stop()
    site.servers[3].stop()
    product, report = crossalign.matmul(A, A.T, report=True, **member("alice"))
    np.testing.assert_array_equal(product, A @ A.T)
    assert report["responders"] == [2, 3, 5]
    servers = crossalign.status(**member("bob"))
    assert [server["up"] for server in servers] == [False, True, True, False, True]
    assert set(servers[0]) == set(crossalign.ServerStatus.__annotations__)
    site.servers[1].stop()
    with pytest.raises(UnavailableError, match="server-2"):
        crossalign.matmul(A, A.T, **member("alice"))


def test_separate_parties(site, member, job):
    assert crossalign.prepare(job, identity=site.folder / "carol") == [1, 2, 3, 4, 5]
    crossalign.share(job, A.T, transpose=True, **member("alice"))
    with pytest.raises(UnavailableError, match="bob did not share"):
        crossalign.collect(job, timeout=0.1, **member("carol"))
    site.servers[4].stop()
    with pytest.warns(JobWarning, match="server 5 lacks the shares"):
        assert crossalign.share(job, B, **member("bob")) == [1, 2, 3, 4]
    product, report = crossalign.collect(job, report=True, **member("carol"))
    assert np.abs(product - A @ B).max() <= report["error_bound"] < 1e-9
    with pytest.warns(JobWarning, match="still holds"):
        assert crossalign.delete_job(job, **member("carol")) == [1, 2, 3, 4]


def test_labels_of_frames_and_of_arrays_are_compared(member, job):
    crossalign.share(job, A.T, transpose=True, row_labels=[*"wxyz"], **member("alice"))
    crossalign.share(job, pd.DataFrame(B, index=[*"wxzy"]), **member("bob"))
    with pytest.raises(InputError, match="label the shared dimension differently"):
        crossalign.collect(job, **member("carol"))
    with pytest.warns(JobWarning, match="not compared"):
        np.testing.assert_allclose(
            crossalign.collect(job, ignore_labels=True, **member("carol")), A @ B
        )


def test_refusals(site, member, job):
    with pytest.raises(InputError, match="bound"):
        crossalign.share(job, A + 1, **member("alice"))
    with pytest.raises(OptionsError, match="not the master"):
        crossalign.collect(job, **member("alice"))
    with pytest.raises(OptionsError, match="seconds"):
        crossalign.collect(job, timeout=-1, **member("carol"))
    with pytest.raises(crossalign.MachineError):
        crossalign.Server(**member("server-1"))


def test_a_job_file_is_never_replaced(site, job):
    before, sources = (
        job.read_text(),
        [Source(name, [1], object, 10**30) for name in ["alice", "bob"]],
    )
    with pytest.raises(InputError, match="exists"):
        crossalign.new_job(job, cluster=site.cluster, sources=sources, master="bob")
    assert job.read_text() == before


def test_a_job_file_says_what_each_source_declared(job):
    assert crossalign.read_job(job)["sources"] == [
        Source("alice", (3, 4), "int64", 11),
        Source("bob", (4, 2), "float64", 1.75),
    ]


def test_a_server_needs_no_name_to_stay_up(site, member):
    site.servers[0].stop()
    server = weakref.ref(crossalign.Server(**member("server-1")))
    assert crossalign.status(**member("bob"))[0]["up"]
    server().stop()
    assert server() is None


def test_owners_of_secrets_can_insist(site, member):
    job, sources = (
        site.folder / "job.toml",
        [crossalign.Source(n, [1], int, 9) for n in ["alice", "bob"]],
    )
    with pytest.warns(crossalign.JobWarning, match="master is one of the servers"):
        crossalign.new_job(
            job, cluster=site.cluster, sources=sources, master="server-1", dealers="one-server"
        )
    with pytest.raises(crossalign.OptionsError, match="min.colluding"):
        crossalign.share(job, [6], min_colluding=2, **member("alice"))
    crossalign.pir.store("db", ["a", "b"], **member("alice"))
    for demand in [{"min_private": 2}, {"owner": "carol"}]:
        with pytest.raises(crossalign.OptionsError, match="nothing was asked"):
            crossalign.pir.get("db", 1, **demand, **member("bob"))
    assert (
        crossalign.pir.get("db", 1, min_private=1, owner="alice", patience=30, **member("bob"))
        == b"b"
    )


def test_members_and_operators(site, member, job):
    crossalign.share(job, B, **member("bob"))
    [listed] = crossalign.list_jobs(**member("carol"))
    assert listed["shared"] == [False, True] and set(listed) == set(
        crossalign.ListedJob.__annotations__
    )
    store = crossalign.Store(identity=site.folder / "server-1")
    [entry] = store.entries()
    assert entry["id"] == listed["id"] and set(entry) == set(crossalign.StoreEntry.__annotations__)
    assert store.check() == []
    store.remove(entry["id"])
    assert store.entries() == []

    assert "bob" not in crossalign.remove_member(site.cluster, "bob")
    site.servers[0].reload()
    added = crossalign.add_members(site.cluster, site.folder / "bob/member.toml")
    assert added["bob"] == crossalign.renew(site.folder / "bob", days=5)
    assert [it["up"] for it in crossalign.status(**member("bob"))] == [False, *[True] * 4]
