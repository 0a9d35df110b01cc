"""A model's owner scores another party's batch of digits, while one server is down.

Data: handwritten digits by E. Alpaydin and C. Kaynak, from the UCI Machine Learning Repository,
as scikit-learn ships them.
"""

import numpy as np
from sklearn.datasets import load_digits
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import train_test_split
from trial import trial

import crossalign

images, digits = load_digits(return_X_y=True)
training, batch, known, truth = train_test_split(images, digits, test_size=500, random_state=0)

model = LogisticRegression(max_iter=5000).fit(training, known)
# The intercepts are the weights of one more pixel, which is always 1.
weights = np.vstack([model.coef_.T, model.intercept_])
pixels = np.column_stack([batch, np.ones(len(batch))]).astype(np.uint8)

with trial(["customer", "owner"]) as site:
    job, customer, owner = (site.folder / name for name in ["job.toml", "customer", "owner"])
    sources = [
        crossalign.Source("customer", pixels.shape, np.uint8, 16),
        crossalign.Source("owner", weights.shape, np.float64, 10),
    ]
    print(
        crossalign.new_job(job, cluster=site.cluster, sources=sources, master="customer")["secrecy"]
    )

    site.servers[0].stop()
    # Each of these warns that server 1 lacks the shares.
    crossalign.share(job, pixels, identity=customer)
    crossalign.share(job, weights, identity=owner)
    scores, report = crossalign.collect(job, identity=customer, report=True)

np.testing.assert_allclose(scores, model.decision_function(batch), rtol=0, atol=1e-9)
print("answers came from servers", report["responders"])
print(f"{np.mean(scores.argmax(axis=1) == truth):.1%} of {len(batch)} digits are read correctly")
