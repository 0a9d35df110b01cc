"""A buyer looks up one wine's analysis by its key. No server learns which, or anything of any wine.

Data: chemical analyses of 178 Italian wines by M. Forina and others, from the UCI Machine Learning
Repository, as scikit-learn ships them. The keys are made up here.
"""

import numpy as np
from sklearn.datasets import load_wine
from trial import trial

from crossalign import pir

wines = load_wine()
keys = [f"cask-{number:03}" for number in range(len(wines.data))]

with trial(["cellar", "buyer"]) as site:
    cellar = pir.Place(cluster=site.cluster, identity=site.folder / "cellar")
    buyer = pir.Place(cluster=site.cluster, identity=site.folder / "buyer")

    database = pir.store(
        "wines", wines.data, keys=keys, readers=["buyer"], query_budget=3, no_sums=True, **cellar
    )
    print(database["secrecy"])
    print(database["access"])
    analysis = pir.get("wines", "cask-042", **buyer)

np.testing.assert_array_equal(analysis, wines.data[42])
for name, value in zip(wines.feature_names, analysis, strict=True):
    print(f"{name:30} {value:g}")
