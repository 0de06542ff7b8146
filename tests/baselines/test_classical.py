import json
import warnings

import lightgbm
import numpy as np
import pandas as pd
import pytest
from sklearn import ensemble, linear_model, naive_bayes, svm, tree

from harnet.baselines import cascade, learners, portable
from harnet.core.folder import under

RNG = np.random.default_rng(0)
X = RNG.standard_normal((400, 5)).astype(np.float32)
Y = np.array([0, 2, 3])[(X[:, 0] > 0).astype(int) + (X[:, 1] + 0.3 * X[:, 2] > 0.5)]
HOLES = np.where(RNG.random(X.shape) < 0.1, np.nan, X).astype(np.float32)


@pytest.mark.parametrize("binary", [False, True])
@pytest.mark.parametrize(
    ("estimator", "convert", "x"),
    [
        (naive_bayes.GaussianNB(), portable.gaussian_bayes, X),
        (linear_model.LogisticRegression(), portable.linear, X),
        (svm.LinearSVC(), portable.linear, X),
        (tree.DecisionTreeClassifier(max_depth=4), portable.sklearn_trees, X),
        (ensemble.RandomForestClassifier(7, min_samples_leaf=3), portable.sklearn_trees, HOLES),
        (ensemble.BaggingClassifier(n_estimators=5, max_features=0.6), portable.sklearn_trees, X),
        (ensemble.AdaBoostClassifier(n_estimators=7), portable.sklearn_trees, X),
        (lightgbm.LGBMClassifier(n_estimators=7, verbose=-1, n_jobs=1), portable.lightgbm_trees, HOLES),
    ],
)
def test_plain_arrays_predict_as_the_library_does(estimator, convert, x, binary):
    estimator.set_params(**{"random_state": 0} if "random_state" in estimator.get_params() else {})
    estimator.fit(x[:300], np.minimum(Y, 2)[:300] if binary else Y[:300])
    own = portable.probabilities(convert(estimator, 4), x[300:])
    if isinstance(estimator, svm.LinearSVC | ensemble.AdaBoostClassifier):
        assert own.argmax(axis=1).tolist() == estimator.predict(x[300:]).tolist()
    else:
        np.testing.assert_allclose(own[:, estimator.classes_], estimator.predict_proba(x[300:]), atol=1e-5)


def test_all_eight_voters_learn():
    arrays = learners.fit_vote(X[:300], Y[:300], 4, 0, {})
    for name in learners.VOTERS:
        assert (portable.probabilities(under(arrays, name), X[300:]).argmax(axis=1) == Y[300:]).mean() > 0.6, name
    assert (learners.vote(arrays, X[300:]).argmax(axis=1) == Y[300:]).mean() > 0.85


def test_the_cascade_s_gates_and_its_unknown():
    columns, classes = [("movement", "speed"), ("audio", "loudness")], ("eating", "home", "transport")
    y = np.arange(300) % 3
    x = np.c_[10.0 * (y == 2), 5.0 * (y == 0)] + RNG.uniform(0, 1, (300, 2))
    with pytest.warns(match="skips 7 steps: 2 .no wifi."):
        arrays, skipped = cascade.fit_cascade(x, y, columns, classes, 0)
    assert set(skipped) == {"2", "4", "5", "6", "8", "9", "10"}
    assert cascade.run_cascade(arrays, np.array([[10.5, 0.5], [0.5, 5.5], [0.5, 0.5]]), columns, classes)[
        1
    ].tolist() == [2, 0, -1]


@pytest.mark.parametrize("name", ["forest", "lightgbm", "vote", "cascade"])
def test_classical_models_go_through_the_same_commands(ok, cohort, tmp_path, name):
    with warnings.catch_warnings(action="ignore"):
        ok(
            "train",
            f"data.path={cohort}",
            f"model={name}",
            "model.max_rows=500",
            "steps.exclude=[imu]",
            f"out={tmp_path / 'a'}",
        )
    ok("evaluate", f"model={tmp_path / 'a'}", f"data.path={cohort / 'sim04'}", f"out={tmp_path / 'b'}")
    trained, evaluated = (pd.read_csv(tmp_path / run / "timeline.csv") for run in "ab")
    pd.testing.assert_frame_equal(trained, evaluated)
    metrics = json.loads((tmp_path / "b" / "metrics.json").read_text())
    assert metrics["accuracy"] / metrics["coverage"] > 0.6
    assert {path.suffix for path in (tmp_path / "a" / "model").iterdir()} == {".json", ".safetensors"}
