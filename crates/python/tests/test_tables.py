"""Frames with ids, between members who do not have the same rows."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

import crossalign


def test_match_gives_both_their_rows_in_one_order(member):
    ours = pd.DataFrame({"x": [1, 2, 3], "town": list("abc")}, index=[10.0, 9.0, 7.0])
    theirs = pd.DataFrame({"who": ["9", "11", "10"], "y": [4, 5, 6]})
    with ThreadPoolExecutor() as pool:
        other = pool.submit(crossalign.match, theirs, "alice", index_column="who", **member("bob"))
        common = crossalign.match(ours, "bob", timeout=60, **member("alice"))
    assert common.equals(ours.iloc[:2])
    assert other.result()["y"].to_dict() == {"10": 6, "9": 4}


@pytest.mark.parametrize(
    "index, words",
    [(None, "only counts"), (["a", "a"], "places 0 and 1"), ([1, np.nan], "is missing")],
)
def test_match_refuses_what_are_no_ids(member, index, words):
    with pytest.raises(crossalign.InputError, match=words):
        crossalign.match(pd.DataFrame({"x": [1, 2]}, index), "bob", **member("alice"))


def test_a_column_of_ids_in_another_order_is_refused():
    a = pd.DataFrame({"kunde": [11, 25, 39], "age": [30, 40, 50]})
    b = pd.DataFrame({"kunde": [39, 11, 25], "y": [1, 0, 0]})
    for inputs, options in ((a, b), {"transpose_a": True}), ((a.T, b), {}):
        with pytest.raises(crossalign.InputError, match=r"different orders.*ignore_labels=True"):
            crossalign.matmul(*inputs, **options)
    assert crossalign.matmul(a.T, b, ignore_labels=True)[1, 1] == 30
    with pytest.warns(crossalign.JobWarning, match="looks like ids.*make it the index"):
        crossalign.matmul(a.T, b.sort_values("kunde").reset_index(drop=True))


def test_names_label_a_series(site):
    job, x = site.folder / "job.toml", pd.DataFrame({"p": [1, 2], "q": [3, 5]})
    sources = [crossalign.Source("alice", (2, 2), int, 9), crossalign.Source("bob", (2,), int, 9)]
    crossalign.new_job(job, cluster=site.cluster, sources=sources, master="carol")
    with pytest.raises(crossalign.InputError, match="may be ids"):
        crossalign.share(job, x.T, identity=site.folder / "alice", names=True)
    crossalign.share(job, x, identity=site.folder / "alice", names=True, transpose=True)
    crossalign.share(job, [1, 1], identity=site.folder / "bob")
    result = crossalign.collect(job, identity=site.folder / "carol", frame=True)
    assert result.to_dict() == {"p": 3, "q": 8}
