"""Unknown activities on HAPT and MotionSense: detection, self-learning, and the cost of KNFST."""

import itertools
import sys
import time
from dataclasses import replace
from functools import cache

import numpy as np
import torch
from common import RESULTS, data, kept, measured, parts, show
from sklearn.metrics import balanced_accuracy_score, roc_auc_score

import harnet
from harnet.discovery.clusters import cluster_pool
from harnet.discovery.names import learn_clusters
from harnet.discovery.pool import novel_steps
from harnet.novelty.head import NoveltySettings, Sample, View, fit_novelty
from harnet.novelty.knfst import Knfst
from harnet.training.novelty import features_and_logits, novelty_views, sample_steps

#: Who is tested. Of the others, every third is unlabelled, and serves discovery.
TEST = {"hapt": ["2", "4", "9", "10", "12", "13", "18", "20", "24"], "motionsense": ["7", "8"]}
OPTIONS = ["orientation=fixed", "trainer.max_epochs=8", "trainer.enable_progress_bar=false", "meta_models=false"]


@cache
def people(name, model):
    cohort = harnet.load_cohort(data(name), harnet.load_recipe("motion", *OPTIONS, f"model={model}").steps)
    rest = [steps for steps in cohort if steps.person not in TEST[name]]
    return rest, [steps for steps in cohort if steps.person in TEST[name]], cohort[0].activities


def without(name, left_out, cohort, tag, model="motion"):
    """A model that never saw these activities."""
    folder = RESULTS / "novelty" / f"{name}-{model}-{tag}-{'+'.join(left_out)}"
    if not folder.exists():
        seen = [steps.keep_labels(steps.targets(left_out) < 0) for steps in cohort]
        harnet.save_model(
            harnet.fit(seen, harnet.load_recipe("motion", *OPTIONS, f"model={model}"), validation_share=0), folder
        )
    return harnet.load_model(folder)


def labelled(model, cohort):
    """The predictions and true names of everyone's labelled steps."""
    found = [(model.classify(steps[np.flatnonzero(steps.labels >= 0)]), steps) for steps in cohort]
    truth = np.concatenate([np.array(steps.activities)[steps.labels[steps.labels >= 0]] for _, steps in found])
    return harnet.Predictions.join([predictions for predictions, _ in found]), truth


def rates(novelty, flagged, unknown):
    return {
        "AUROC": roc_auc_score(unknown, novelty),
        "balanced accuracy": balanced_accuracy_score(unknown, flagged),
        "false alarms": flagged[~unknown].mean(),
    }


def mean(rows):
    return {key: float(np.mean([row[key] for row in rows])) for key in rows[0]}


def scorers_on(name, model_name, scorers, cohort, test, tag):
    """Per scorer and left-out activity, its rates."""
    result = {}
    for activity in people(name, model_name)[2]:
        model = without(name, (activity,), cohort, tag, model_name)
        sample, settings = sample_steps(model, cohort), model.novelty_settings
        predictions, truth = labelled(model, test)
        features, logits = map(torch.from_numpy, features_and_logits(model, predictions))
        for scorer in scorers:
            rule = "rate" if scorer.endswith("svm") else settings.threshold
            head = fit_novelty(sample, novelty_views(model), replace(settings, scorer=scorer, threshold=rule))
            scores = head(features, logits).numpy()
            result.setdefault(scorer, {})[activity] = rates(scores, scores > float(head.threshold), truth == activity)
    return result


def choice():
    """The scorers on validation people, from which the default is chosen."""
    for name in TEST:
        rest = people(name, "motion")[0]
        train = [steps for i, steps in enumerate(rest) if i % 3]
        scorers = ("mahalanobis", "neighbours", "knfst", "energy")
        found = kept(f"novelty-choice-{name}", lambda: scorers_on(name, "motion", scorers, train, rest[::3], "part"))
        show(
            f"{name}: scorers on validation people",
            {scorer: mean(list(rows.values())) for scorer, rows in found.items()},
        )


def detection():
    for name in TEST:
        rows = {}
        for model, scorers in {"motion": ["mahalanobis"], "guo": ["knfst", "one_class_svm", "binary_svm"]}.items():
            rest, test, _ = people(name, model)
            found = kept(f"novelty-{model}-{name}", lambda: scorers_on(name, model, scorers, rest, test, "all"))
            rows |= found["mahalanobis"] if model == "motion" else {}
            rows |= {
                f"mean, {model} + {scorer}": mean(list(by_activity.values())) for scorer, by_activity in found.items()
            }
        show(f"{name}: one activity left out, test people", rows)


def self_learn(name, left_out, scale, model_name):
    """Two rounds of discovery on people without labels; a cluster's majority label stands in for the user."""
    rest, test, _ = people(name, model_name)
    model = without(name, left_out, [steps for i, steps in enumerate(rest) if i % 3], "part", model_name)
    before, truth = labelled(model, test)
    unknown, pools = np.isin(truth, left_out), []
    label = {
        (s.person, t): s.activities[i] if i >= 0 else ""
        for s in rest[::3]
        for t, i in zip(s.start, s.labels, strict=True)
    }
    for _ in range(2):
        pools.append(len(pool := novel_steps(model, rest[::3], scale)))
        if len(pool) < 50:
            break
        pool = cluster_pool(pool, model)
        seen = np.array([label[key] for key in zip(pool.person, pool.start, strict=True)])
        votes = {c: np.unique(seen[pool.cluster == c], return_counts=True) for c in range(pool.cluster.max() + 1)}
        if names := {
            c: str(majority) for c, (labels, counts) in votes.items() if (majority := labels[counts.argmax()])
        }:
            model = learn_clusters(model, pool, names)
    after = labelled(model, test)[0]
    was, now = (p.names(p.activity) == truth for p in (before, after))
    learning = {"accuracy, all six": now.mean(), "known classes' change": now[~unknown].mean() - was[~unknown].mean()}
    return (
        rates(before.novelty, before.is_novel, unknown) | learning | {"first pool": pools[0], "second pool": pools[-1]}
    )


def learning_table(models, left_out_count):
    for name in TEST:
        rows = {}
        for model, scale in itertools.product(models, (1.0, 0.5)):
            found = [
                kept(
                    f"learning-{name}-{model}-{scale}-{'+'.join(left_out)}",
                    lambda: mean([self_learn(name, left_out, scale, model)]),
                )
                for left_out in itertools.combinations(people(name, model)[2], left_out_count)
            ]
            rows[f"model={model}, threshold_scale={scale}"] = mean(found)
        show(f"{name}, {left_out_count} left out: detection before self-learning, and accuracy after it", rows)


def learning():
    learning_table(("motion", "guo"), left_out_count=1)


def learning_pairs():
    learning_table(("motion",), left_out_count=2)


def _blobs(count):
    rng = np.random.default_rng(0)
    y = rng.integers(0, 6, count)
    return (rng.standard_normal((6, 240))[y] * 0.3 + rng.standard_normal((count, 240))).astype(np.float32), y


def knfst_cost():
    sys.path.append("tests/novelty")
    from textbook import null_space_by_eigendecomposition

    x, y = map(torch.from_numpy, _blobs(5000))
    began = time.perf_counter()
    Knfst.fit(x, y, ridge=1e-9, gamma=1 / 240)
    solve = time.perf_counter() - began
    null_space_by_eigendecomposition(torch.exp(-torch.cdist(x, x).double().square() / 240).numpy(), y.numpy())
    eigen = time.perf_counter() - began - solve
    large = measured(sys.executable, __file__, "--fit-large")
    show(
        "KNFST, 240 features",
        {
            "5,000, solve": {"seconds": solve},
            "5,000, eigendecomposition": {"seconds": eigen},
            "100,000, process": large,
        },
    )


if __name__ == "__main__":
    if sys.argv[1:] == ["--fit-large"]:
        x, y = _blobs(100_000)
        sample = Sample(
            np.c_[x, np.ones(len(x), np.float32)], np.eye(6, dtype=np.float32)[y], y, np.arange(len(y)) % 30
        )
        fit_novelty(sample, [View((0, 240), 240)], NoveltySettings("knfst", landmarks=4000))
    else:
        parts(choice, detection, learning, learning_pairs, knfst_cost)
