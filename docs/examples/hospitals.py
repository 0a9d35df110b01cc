"""Three hospitals, each of which runs one server, pool a covariance matrix and its PCA.

Data: 569 breast masses by W. Wolberg, W. N. Street and O. Mangasarian, from the UCI Machine Learning
Repository, as scikit-learn ships them.
"""

import numpy as np
from sklearn.datasets import load_breast_cancer
from sklearn.decomposition import PCA
from trial import trial

import crossalign

# No hospital has more patients than this, and no measurement passes its unit.
MOST_PATIENTS = 1000

measurements = load_breast_cancer().data
units = 10 ** np.ceil(np.log10(measurements.max(axis=0)))
patients = measurements / units
# A server's identity can be a source and a master too.
hospitals = dict(
    zip(["server-1", "server-2", "server-3"], np.split(patients, [120, 400]), strict=True)
)

with trial([], servers=3) as site:
    job = site.folder / "job.toml"
    sources = [crossalign.Source(name, (31, 31), np.float64, MOST_PATIENTS) for name in hospitals]
    agreed = crossalign.new_job(
        job, cluster=site.cluster, sources=sources, master=list(hospitals), expression="A + B + C"
    )
    print(agreed["secrecy"])

    for name, own in hospitals.items():
        # With a column of ones, the cross-products hold the count and the sums too.
        table = np.column_stack([np.ones(len(own)), own])
        crossalign.share(job, table.T @ table, identity=site.folder / name)
    totals = [crossalign.collect(job, identity=site.folder / name) for name in hospitals]

for total in totals:
    count, sums, products = total[0, 0], total[0, 1:], total[1:, 1:]
    covariance = (products - np.outer(sums, sums) / count) / (count - 1)
    np.testing.assert_allclose(covariance, np.cov(patients.T), rtol=0, atol=1e-12)

variances, components = (it[..., ::-1] for it in np.linalg.eigh(covariance))
plain = PCA(3).fit(patients)
np.testing.assert_allclose(np.abs(plain.components_ @ components[:, :3]), np.eye(3), atol=1e-9)
share = variances[:3].sum() / variances.sum()
print(f"three components explain {share:.1%} of the variance among {count:.0f} patients")
