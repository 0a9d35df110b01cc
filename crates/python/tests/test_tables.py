"""Frames with ids, between members who do not have the same rows."""

from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

import crossalign
from crossalign import pir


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


def test_a_category_of_integers_is_no_amount(tmp_path):
    frame = pd.DataFrame({"kg": [61, 82], "ward": pd.Categorical([3, 7])})
    for data, words in (frame, "'ward' is a category"), (frame["ward"], "is a category"):
        with pytest.raises(crossalign.InputError, match=words):
            crossalign.matmul([1, 1], data)
    assert crossalign.matmul([1, 1], frame.astype(int)).tolist() == [143, 10]
    pir.store("wards", frame, dir=tmp_path)
    assert pir.get("wards", 1, dir=tmp_path).tolist() == [82, 7]


def test_a_gap_in_a_nullable_column_is_an_input_error():
    for dtype in "Int64", "Float64", "boolean":
        frame = pd.DataFrame({"a": pd.array([1, pd.NA], dtype), "b": [2, 3]})
        with pytest.raises(crossalign.InputError, match=r"pandas\.NA|NaN"):
            crossalign.matmul([1, 1], frame)
        assert crossalign.matmul([1, 1], frame.dropna().reindex([0, 0])).tolist() == [2, 4]


ZONED = pd.DatetimeIndex(["2024-01-01", "2024-07-01 10:00:00.5"], tz="Europe/Berlin")


# The command's tests expect the same of files.
@pytest.mark.parametrize(
    "index, spelled",
    [
        (pd.RangeIndex(2, name="id"), ["0", "1"]),
        (pd.MultiIndex.from_tuples([("a_b", 1.0), ("c", 2.0)]), [r"a\_b_1", "c_2"]),
        (pd.MultiIndex.from_tuples([(0, "p"), ("f_1", "q")], names=["FID", "IID"]), ["p", "f_1_q"]),
        ([Decimal("17.00"), Decimal("1.8E+2")], ["17", "180"]),
        (ZONED, ["2024-01-01 00:00:00+01:00", "2024-07-01 10:00:00.500+02:00"]),
        (pd.to_timedelta(["1 day", "90 min"]), ["1 days", "0 days 01:30:00"]),
        (pd.period_range("2024-01", periods=2, freq="M"), ["2024-01", "2024-02"]),
        ([" NA", "b\u200b"], ["NA", "b"]),
        (pd.array([7, pd.NA], "Int64"), ["7", "nan"]),
    ],
)
def test_an_id_has_one_spelling(index, spelled):
    ours = pd.DataFrame({"x": [1, 2]}, index)
    with pytest.raises(crossalign.InputError, match="different orders"):
        crossalign.matmul(ours, pd.DataFrame({"y": [3, 4]}, spelled[::-1]), transpose_a=True)
    assert crossalign.matmul(ours, pd.DataFrame({"y": [3, 4]}, spelled), transpose_a=True) == 11


def test_a_named_range_is_ids_to_match(member):
    ours = pd.DataFrame({"x": [1, 2, 3]}, pd.RangeIndex(3, name="id"))
    with ThreadPoolExecutor() as pool:
        other = pool.submit(crossalign.match, pd.Series([5], ["2"]), "alice", **member("bob"))
        assert crossalign.match(ours, "bob", timeout=60, **member("alice")).equals(ours[2:])
    assert other.result().to_dict() == {"2": 5}


def test_keys_keep_their_stored_spelling_and_none_is_missing(tmp_path):
    frame = pd.DataFrame({"x": [1, 2]}, pd.MultiIndex.from_tuples([("a", 1), ("b", 2)]))
    pir.store("t", frame, dir=tmp_path)
    assert pir.get("t", ("b", 2), dir=tmp_path) == pir.get("t", "('b', 2)", dir=tmp_path) == [2]
    assert pir.sum("t", pd.Series([1, 1], frame.index), dir=tmp_path) == [3]
    with pytest.raises(crossalign.InputError, match="is missing"):
        pir.store("t", frame.set_axis(pd.array([7, pd.NA], "Int64")), dir=tmp_path)
