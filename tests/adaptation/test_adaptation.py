import json
from dataclasses import replace

import numpy as np
import pytest

import harnet
from harnet.adaptation.budgets import first_occurrences
from harnet.adaptation.history import spread_answers
from harnet.datasets.prepare import conform
from harnet.datasets.splits import half_point
from harnet.experiments.personal import AdaptingTester, Budget
from tests.samples import minutes


def accuracy(model, steps):
    return harnet.evaluate(model, [steps]).metrics["before_rules"]["accuracy"]


def swapped(steps, a, b):
    """Someone who means the other thing by two of the names."""
    return replace(steps, activities=tuple({a: b, b: a}.get(name, name) for name in steps.activities))


def test_a_first_occurrence_is_one_unbroken_run_of_at_most_an_hour():
    steps = minutes([0] * 70 + [1, 1, -1, 1, 0, 2], ("home", "eating", "work"))
    assert np.flatnonzero(first_occurrences(steps, ("eating", "home", "exercise"))).tolist() == [*range(60), 70, 71]


def test_an_answer_spreads_as_far_as_the_model_sees_one_activity():
    labels = np.where(np.arange(50) == 20, 1, -1)
    spread = spread_answers(minutes(labels, ("a", "b")), labels, np.eye(2)[(np.arange(50) > 24) * 1])
    assert np.flatnonzero(spread == 1).tolist() == list(range(6, 25))


@pytest.mark.parametrize(
    ("method", "budget"),
    [*((m, "paper") for m in ("pd", "pi", "pia", "piah", "mcat", "finetune")), ("mcat", "none"), ("mcat", "ask")],
)
def test_labels_of_the_test_half_or_outside_the_budget_change_no_prediction(model, person, method, budget):
    light = {name: person.modalities[name] for name in ("wifi", "heart_rate", "clock")}
    steps, tester = conform(person[300:900], light), AdaptingTester(Budget(method, budget, rounds=1))
    middle = half_point(steps.labels)
    allowed = np.pad(tester.budget.labelled(model, steps[:middle], 0).labels >= 0, (0, len(steps) - middle))
    allowed |= steps.labels < 0  # A label there would answer a question that had gone unanswered.
    other = replace(
        steps, labels=np.where(allowed, steps.labels, steps.activities.index("work" if method != "pd" else "sleep"))
    )
    assert (other.labels[middle:] != steps.labels[middle:]).any()
    first, second = (tester(model, own, middle).predictions for own in (steps, other))
    np.testing.assert_array_equal(first.probabilities, second.probabilities)
    np.testing.assert_array_equal(first.activity, second.activity)


@pytest.mark.parametrize("method", ["pd", "pia", "piah", "mcat", "finetune"])
def test_each_method_learns_what_the_person_means_and_survives_its_folder(motion, movers, tmp_path, method):
    general = harnet.load_model(motion)
    steps, before = swapped(general.load(movers / "m4")[0], "walk", "shake"), general.fingerprint()
    adapted = harnet.adapt(general, steps, method)
    assert general.fingerprint() == before and accuracy(general, steps) < 0.4
    true = steps.targets(general.classes)
    was, now = (m.classify(steps).probabilities[true >= 0, true[true >= 0]].mean() for m in (general, adapted))
    assert now > was + (0.01 if method == "pia" else 0.05)  # PIA pools their labels with others', which outvote them.
    harnet.save_model(adapted, tmp_path / "m")
    np.testing.assert_array_equal(
        harnet.load_model(tmp_path / "m").predict(steps).probabilities, adapted.predict(steps).probabilities
    )


def test_adapting_again_without_labels_does_not_forget(model, person):
    steps = swapped(person, "work", "out")
    once = harnet.adapt(model, steps[:1100], rounds=1)
    twice = harnet.adapt(once, steps[1100:].keep_labels(False), rounds=1)
    assert accuracy(twice, steps[:1100]) > accuracy(once, steps[:1100]) - 0.05 > accuracy(model, steps[:1100])


def test_a_label_that_the_model_lacks_becomes_a_class(motion, movers):
    general = replace(harnet.load_model(motion), merge={})
    adapted = harnet.adapt(general, general.load(movers / "m4")[0])
    assert adapted.classes == (*general.classes, "spin") and accuracy(adapted, general.load(movers / "m3")[0]) > 0.9


def test_adapt_takes_one_person_and_never_writes_over_its_model(fails, trained, cohort, tmp_path):
    model = f"model={trained / 'model'}"
    assert "an input" in fails("adapt", model, f"data.path={cohort / 'sim04'}", f"out={trained}", "overwrite=true")
    assert "takes one" in fails("adapt", model, f"data.path={cohort}", f"out={tmp_path}")


def test_adaptation_as_a_protocol_logs_its_rounds(ok, quick, tmp_path):
    ok(
        "train",
        *quick,
        "meta_models=true",
        "trainer.max_epochs=12",
        "adapt.method=mcat",
        "adapt.rounds=2",
        f"out={tmp_path}",
    )
    metrics = json.loads((tmp_path / "metrics.json").read_text())
    rounds = metrics["adaptation"]["sim04"]["rounds"]
    assert len(rounds) == 2 and all(
        own["taken"] == sum(own["by_class"].values()) > 0 and 0 < own["precision"] <= 1 for own in rounds
    )
    assert metrics["steps"] <= 721
