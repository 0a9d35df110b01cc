"""A clinic and a laboratory fit one ridge regression on their separate columns.

Data: 442 diabetes patients, from Efron, Hastie, Johnstone and Tibshirani, "Least Angle Regression"
(Annals of Statistics, 2004), as scikit-learn ships it.
"""

import numpy as np
from sklearn.datasets import load_diabetes
from sklearn.linear_model import Ridge
from sklearn.preprocessing import scale
from trial import trial

import crossalign

PENALTY = 10.0
# A standardised column of n entries never passes the root of n, so this bound gives nothing away.
BOUND = 22

features, progression = load_diabetes(return_X_y=True, scaled=False)
patients = [f"patient-{number}" for number in range(len(features))]

# The fit has no intercept, so each party centres its own columns, and scales them too.
clinic = scale(np.column_stack([progression, features[:, :4]]))  # outcome, age, sex, BMI, pressure
laboratory = scale(features[:, 4:])  # six blood measurements

with trial(["clinic", "laboratory", "analyst"]) as site:
    job = site.folder / "job.toml"
    sources = [
        crossalign.Source("clinic", clinic.shape, np.float64, BOUND),
        crossalign.Source("laboratory", laboratory.shape, np.float64, BOUND),
    ]
    fit = f"ridge(hstack(A[:, 1:], B), A[:, 0], {PENALTY})"
    agreed = crossalign.new_job(
        job, cluster=site.cluster, sources=sources, master="analyst", expression=fit
    )
    print(agreed["secrecy"])

    # These three calls can be made on different machines and days.
    crossalign.share(job, clinic, identity=site.folder / "clinic", row_labels=patients)
    crossalign.share(job, laboratory, identity=site.folder / "laboratory", row_labels=patients)
    coefficients, report = crossalign.collect(job, identity=site.folder / "analyst", report=True)

plain = Ridge(alpha=PENALTY).fit(scale(features), scale(progression)).coef_
np.testing.assert_allclose(coefficients, plain, rtol=0, atol=1e-9)
print("coefficients:", coefficients.round(3))
print(f"they differ from the plain fit by {np.abs(coefficients - plain).max():.0e}")
print(f"it took {report['steps']} steps, and the error bound is {report['error_bound']:.0e}")
