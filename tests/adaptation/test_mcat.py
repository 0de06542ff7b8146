"""The parts of MCAT, each with a test that fails if that part does nothing."""

import copy
from dataclasses import replace

import numpy as np
import pytest
import torch
from sklearn.ensemble import RandomForestClassifier

import harnet
from harnet.adaptation import budgets, mcat, meta_training, retraining
from harnet.adaptation.guard import Guard
from harnet.adaptation.stretches import stable_stretches
from harnet.export import verify
from harnet.export.step import StreamingStep
from harnet.export.write import eager_runner
from harnet.models.place import PlaceEmbedding
from harnet.models.trees import Trees, tree_arrays
from tests.samples import minutes, movement


def belief_in_truth(model, steps):
    truth = steps.targets(model.classes)
    return model.classify(steps).probabilities[truth >= 0, truth[truth >= 0]].mean()


@pytest.fixture(scope="module")
def general(motion):
    return harnet.load_model(motion)


@pytest.fixture(scope="module")
def gentle(general):
    """Someone whose phone lies where it moves a third as much."""
    tables = movement(7)
    labels = tables.pop("labels")
    for table in tables.values():
        axes = table[["x", "y", "z"]]
        table[["x", "y", "z"]] = (axes.mean() + (axes - axes.mean()) / 3).astype(np.float32)
    steps = general.prepare(harnet.Recording("gentle", "UTC", tables, labels=labels))
    return steps[steps.targets(general.classes) >= 0]


def test_self_training_adds_to_a_few_labels(general, gentle):
    truth = gentle.targets(general.classes)
    few = np.concatenate([np.flatnonzero(truth == target)[:4] for target in range(len(general.classes))])
    labelled = gentle.keep_labels(np.isin(np.arange(len(gentle)), few))
    merged, retrained = (harnet.adapt(general, labelled, rounds=rounds) for rounds in (0, 3))
    assert merged.neural.retrained is None
    assert belief_in_truth(retrained, gentle) > belief_in_truth(merged, gentle) + 0.02
    assert belief_in_truth(merged, gentle) > belief_in_truth(general, gentle)


def test_guesses_alone_retrain_the_network(general, gentle, monkeypatch):
    monkeypatch.setattr(retraining, "OWN_STATISTICS", 0)
    monkeypatch.setattr(mcat, "LEAST_CHANCE", 0.3)  # The tiny model is seldom sure.
    adapted = harnet.adapt(general, gentle.keep_labels(False), rounds=2)
    before, after = (model.classify(gentle).confidence.mean() for model in (general, adapted))
    assert all(done["taken"] > 0 for done in adapted.adaptations[-1].rounds) and after > before + 0.02


def test_a_round_that_does_harm_is_undone(general, gentle, monkeypatch):
    def ruined(network, *_):
        network = copy.deepcopy(network)
        network.head[-1].bias.data[0] += 50
        return network

    monkeypatch.setattr(retraining, "retrained", ruined)
    adapted = harnet.adapt(general, gentle.keep_labels(False), rounds=2)
    assert all(done["undone"] for done in adapted.adaptations[-1].rounds)
    assert (adapted.classify(gentle).activity == 0).mean() < 0.5


def test_the_guard_objects_to_worse_answers_and_to_a_collapsed_class():
    truth = np.repeat([0, 1], 40)
    guard = Guard.of(("home", "work"), np.where(np.arange(80) < 20, truth, -1))
    assert np.flatnonzero(guard.held_out == 0).tolist() == [15, 16, 17, 18, 19]
    assert guard.objection(truth, truth, truth) is None
    assert "held-out" in guard.objection(truth, truth, np.where(np.arange(80) == 17, 1, truth))
    assert "work with 10 of its 40" in guard.objection(truth, truth, np.repeat([0, 1], [70, 10]))


def test_a_stretch_ends_at_a_new_guess_at_a_pause_and_at_a_label():
    steps = minutes([-1] * 10, ("a", "b"), start=[0, 1, 2, 3, 4, 5, 30, 31, 32, 33])
    guess = np.eye(2, dtype=np.float32)[[0, 0, 0, 1, 1, 1, 1, 1, 1, 1]]
    stretches = stable_stretches(steps, guess, free=np.arange(10) != 8)
    assert stretches.slices() == [slice(0, 3), slice(3, 6), slice(6, 8), slice(9, 10)]


def test_an_answer_is_the_commonest_truth_and_no_label_spends_the_question():
    steps = minutes([0, 1, 1, -1, -1, 0, 0], ("a", "b"))
    answered = budgets.answered(steps, [slice(0, 3), slice(3, 6)])
    assert answered.targets(("a", "b")).tolist() == [1, 1, 1, -1, -1, -1, -1]


def test_own_place_embeddings_are_learned_and_move_the_answer(model, person):
    renamed = replace(person, activities=tuple({"work": "out", "out": "work"}.get(a, a) for a in person.activities))
    adapted = harnet.adapt(model, renamed, rounds=2)
    adapted.neural.merging = None
    with_them = belief_in_truth(adapted, renamed)
    for encoder in adapted.neural.retrained.encoders:
        if isinstance(encoder, PlaceEmbedding):
            encoder.own.data.zero_()
    assert with_them > belief_in_truth(adapted, renamed) + 0.01


def test_trees_as_a_module_equal_scikit_learn():
    rng = np.random.default_rng(0)
    rows = rng.normal(size=(200, 5)).astype(np.float32)
    forest = RandomForestClassifier(5, max_depth=4, random_state=0).fit(rows, np.where(rows[:, 0] > rows[:, 1], 0, 2))
    trees = Trees(tree_arrays(forest.estimators_, forest.classes_, classes=3))
    np.testing.assert_allclose(trees(torch.from_numpy(rows))[:, [0, 2]], forest.predict_proba(rows), atol=1e-6)


def test_the_papers_forest_and_trees_are_chosen_stored_and_exported(ok, trained, model, cohort, person, tmp_path):
    choices = "personal_model=forest", "meta_model=tree", "rounds=1"
    ok("adapt", f"model={trained}", f"data.path={cohort / 'sim04'}", *choices, f"out={tmp_path}")
    adapted = harnet.load_model(tmp_path)
    assert isinstance(adapted.neural.merging.personal.trees, Trees)
    assert belief_in_truth(adapted, person) > belief_in_truth(model, person)
    assert verify.difference(eager_runner(StreamingStep(adapted)), adapted, person[600:620]) < 1e-4


@pytest.mark.parametrize("personal_is_right", [True, False])
def test_a_learned_trust_that_would_overrule_answers_is_not_kept(trained, monkeypatch, personal_is_right):
    inputs = np.random.default_rng(0).random((200, 4), np.float32)
    mostly = (np.arange(200) % 10 > 0) == personal_is_right
    cases = [(("kernel", "trust"), meta_training.Cases(inputs, mostly, np.ones(200)))]
    monkeypatch.setattr(meta_training, "_cases_of", lambda *_: cases)
    model = harnet.load_model(trained)
    learned = meta_training.with_meta(model, [(model, None)] * meta_training.ENOUGH_PEOPLE).meta_models.learned
    assert bool(learned) == personal_is_right
