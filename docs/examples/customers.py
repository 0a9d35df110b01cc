"""A shop and a bank correlate their columns over the customers that they have in common.

Data: made up, in docs/samples. The files have different customers in different orders, and gaps.
"""

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
from trial import trial

import crossalign

SAMPLES = Path(__file__).parents[1] / "samples"
tables = {name: pd.read_csv(SAMPLES / f"{name}.csv") for name in ["shop", "bank"]}


def filled(table: pd.DataFrame) -> pd.DataFrame:
    numbers = table.select_dtypes("number")
    return numbers.fillna(numbers.mean())


with trial(["shop", "bank", "analyst"], servers=3) as site:

    def own_rows(name: str, other: str) -> pd.DataFrame:
        table = tables[name].set_index("customer_id")
        return crossalign.match(table, other, cluster=site.cluster, identity=site.folder / name)

    # Each waits for the other, so here they take a thread each.
    with ThreadPoolExecutor() as pool:
        common = dict(zip(tables, pool.map(own_rows, tables, ["bank", "shop"]), strict=True))

    # Centred columns of length 1 have their correlations as products, and no entry past 1.
    centred = {name: filled(table) - filled(table).mean() for name, table in common.items()}
    scaled = {name: table / np.sqrt((table**2).sum()) for name, table in centred.items()}
    sources = [crossalign.Source(name, table.shape, float, 1) for name, table in scaled.items()]
    job = site.folder / "job.toml"
    crossalign.new_job(
        job, cluster=site.cluster, sources=sources, master="analyst", expression="A.T @ B"
    )
    for name, table in scaled.items():
        crossalign.share(job, table, identity=site.folder / name, names=True)
    correlations = crossalign.collect(job, identity=site.folder / "analyst", frame=True)

plain = filled(tables["shop"].merge(tables["bank"])).corr()
np.testing.assert_allclose(correlations, plain.loc[correlations.index, correlations.columns])
print(f"{len(common['shop'])} customers in common\n{correlations.round(2)}")
