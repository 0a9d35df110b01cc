"""A model's owner shares it once, and a customer has digits scored, also while one server is down.

Data: handwritten digits by E. Alpaydin and C. Kaynak, from the UCI Machine Learning Repository,
as scikit-learn ships them.
"""

import numpy as np
from sklearn.datasets import load_digits
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import train_test_split
from trial import trial

import crossalign

QUERIES = 8

images, digits = load_digits(return_X_y=True)
training, batch, known, truth = train_test_split(images, digits, test_size=QUERIES, random_state=0)

model = LogisticRegression(max_iter=5000).fit(training, known)
# The intercepts are the weights of one more pixel, which is always 1.
weights = np.vstack([model.coef_.T, model.intercept_])
pixels = np.column_stack([batch, np.ones(len(batch))]).astype(np.uint8)

with trial(["customer", "owner"]) as site:
    job, customer, owner = (site.folder / name for name in ["job.toml", "customer", "owner"])
    sources = [
        crossalign.Source("customer", pixels[0].shape, np.uint8, 16),
        crossalign.Source("owner", weights.shape, np.float64, 10),
    ]
    agreed = crossalign.new_job(
        job, cluster=site.cluster, sources=sources, master="customer", repeat={"customer": QUERIES}
    )
    print(agreed["secrecy"])
    crossalign.share(job, weights, identity=owner)

    for image, expected, digit in zip(pixels, model.decision_function(batch), truth, strict=True):
        scores, report = crossalign.query(job, image, identity=customer, report=True)
        np.testing.assert_allclose(scores, expected, rtol=0, atol=1e-9)
        print(f"a {digit} is read as {scores.argmax()}, by servers {report['responders']}")
        if report["run"] == QUERIES // 2:
            site.servers[0].stop()

    try:
        crossalign.query(job, pixels[0], identity=customer)
    except crossalign.OptionsError as refusal:
        print("one more is refused:", refusal)
