"""Private lookup, in a folder and on real servers."""

import numpy as np
import pandas as pd
import pytest

from crossalign import Error, InputError, OptionsError, pir


def test_records_by_index_and_by_key(tmp_path):
    database = pir.store(
        "words", iter([b"\x00\xff\x00", "héllo", b""]), dir=tmp_path, servers=5, private=2
    )
    assert set(database) == set(pir.Database.__annotations__) and database["records"] == 3
    assert pir.get("words", np.array([2, 0]), dir=tmp_path) == [b"", b"\x00\xff\x00"]
    assert pir.get("words", 1, dir=tmp_path).decode() == "héllo"
    for table in [{1: "one", 0: "nought"}, pd.Series(["one", "nought"], [1, 0])]:
        pir.store("words", table, dir=tmp_path)
        assert pir.get("words", 0, dir=tmp_path) == b"nought"
    with pytest.raises(InputError, match="no record with the key"):
        pir.get("words", 2, dir=tmp_path)
    assert pir.delete("words", dir=tmp_path) == [1, 2, 3]
    with pytest.raises(InputError, match="no database"):
        pir.get("words", 0, dir=tmp_path)


@pytest.mark.parametrize("dtype", ["?", "u1", "i8", "f2", "f8"])
def test_rows_come_back_as_they_were(tmp_path, dtype):
    table = (np.arange(24).reshape(4, 6) % 5).astype(dtype).T[::-1]
    pir.store("rows", table, dir=tmp_path)
    rows, report = pir.get("rows", [5, 0], dir=tmp_path, report=True)
    assert rows.dtype == dtype and report["scheme"] == "pir"
    np.testing.assert_array_equal(rows, table[[5, 0]])
    np.testing.assert_array_equal(pir.get("rows", 2, dir=tmp_path), table[2])


def test_sums_and_their_labels(tmp_path):
    frame = pd.DataFrame({"x": [1, 2, 3], "y": [10, 20, 30]}, index=[*"abc"])
    pir.store("sales", frame, dir=tmp_path, weight_bound=5)
    weights = pd.Series([1, 0, -2], [*"abc"])
    assert pir.sum("sales", weights, dir=tmp_path).tolist() == [-5, -50]
    with pytest.raises(InputError, match="another order"):
        pir.sum("sales", weights[::-1], dir=tmp_path)
    assert pir.sum("sales", weights[::-1], dir=tmp_path, ignore_labels=True).tolist() == [1, 10]
    with pytest.raises(InputError, match="larger than 5"):
        pir.sum("sales", [6, 0, 0], dir=tmp_path)


def test_readers_and_budgets_on_a_cluster(member):
    pir.store("phones", {"ann": "555-0100"}, readers=["bob"], query_budget=1, **member("alice"))
    assert pir.get("phones", "ann", **member("bob")) == b"555-0100"
    for name, words in [("bob", "allows each reader 1"), ("carol", "carol")]:
        with pytest.raises(Error, match=words):
            pir.get("phones", "ann", **member(name))


def test_a_place_must_be_given():
    with pytest.raises(OptionsError, match="either dir"):
        pir.get("words", 0)


@pytest.mark.parametrize("keys, labels", [([2, 1, 0], None), (None, [2, 1, 0])])
def test_an_index_that_merely_counts_is_compared_too(tmp_path, keys, labels):
    table = pd.DataFrame({"x": [10, 20, 30]}, keys)
    pir.store("sales", table, dir=tmp_path)
    with pytest.raises(InputError, match="another order"):
        pir.sum("sales", pd.Series([1, 0, 0], labels), dir=tmp_path)
    assert pir.sum("sales", pd.Series([1, 0, 0], keys), dir=tmp_path).tolist() == [10]


def test_a_table_is_stored_exactly_or_refused(tmp_path):
    with pytest.raises(InputError, match="would round"):
        pir.store("log", pd.DataFrame({"id": [2**60 + 1], "x": [0.5]}), dir=tmp_path)
    pir.store("log", pd.DataFrame({"id": [2**60], "x": [0.5]}), dir=tmp_path)
    assert pir.get("log", np.array(0), dir=tmp_path).tolist() == [2**60, 0.5]


def test_dates_as_keys(tmp_path):
    days = pd.Series(["new year", "back to work"], pd.date_range("2024-01-01", periods=2))
    pir.store("days", days, dir=tmp_path)
    for key in ["2024-01-02", days.index[1], days.index.to_numpy()[1]]:
        assert pir.get("days", key, dir=tmp_path) == b"back to work"


def test_find_leaves_out_what_is_missing(tmp_path):
    table, keys = np.arange(6).reshape(3, 2), ["ann", 7, "ann"]
    stored = pir.store("t", table, keys=keys, repeated_keys=True, form="grid", dir=tmp_path)
    assert stored["grid"] == [1, 2] and stored["servers"] == 4
    found = pir.find("t", [7, "zed", "ann"], dir=tmp_path)
    assert {key: it.tolist() for key, it in found.items()} == {7: [2, 3], "ann": [[0, 1], [4, 5]]}
    assert pir.find("t", ["zed"], dir=tmp_path) == {}
    assert pir.get("t", 1, by_index=True, dir=tmp_path).tolist() == [2, 3]


def test_readers_change(member):
    unlimited = pir.store("t", {"ann": "a", "ben": "b"}, **member("alice"))
    assert "every member that is not a server may read all 2" in unlimited["access"]
    one = pir.store(
        "t", {"ann": "a", "ben": "b"}, readers=["bob"], query_budget=1, **member("alice")
    )
    assert (one["readers"], one["query_budget"]) == (["bob"], 1)
    assert one["access"].startswith("bob may read 1 of the 2 records")
    pir.store("t", {"ann": "a"}, readers=["bob"], query_budget=5, **member("alice"))
    now = pir.set_readers("t", readers=["carol"], **member("alice"))
    assert now == {"readers": ["carol"], "query_budget": 5}
    assert pir.get("t", "ann", **member("carol")) == b"a"
