"""Trying to get people's values back out of what is called shareable, and who can read the rest."""

import json
import os
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from safetensors.numpy import load_file
from scipy.spatial.distance import cdist

import harnet
from harnet.baselines import cascade, learners, pooled_trees, portable
from harnet.core.clock import HOUR, SECOND
from harnet.training import privacy
from harnet.training.memory import remembered
from harnet.training.store import is_private
from tests.samples import T0, write_person
from tests.stored.probes import answers, probe_steps

STORED = Path(__file__).parents[1] / "stored" / "0.1.0" / "models"

#: One person's heart rate for ten minutes, and the hour at which they alone eat.
PLANTED_BPM, PLANTED_HOUR = 213.37, 3

MINUTES = 12 * 60
BRIEF = ["trainer.max_epochs=2", "training.min_batches=4", "model.width=8", "trainer.enable_progress_bar=false"]


@pytest.fixture(autouse=True)
def _usual_umask():
    before = os.umask(0o022)
    yield
    os.umask(before)


@pytest.fixture(scope="module")
def people(tmp_path_factory):
    """Four people's half days. The first eats at night; the last alone counts steps."""
    folder, time = tmp_path_factory.mktemp("people"), T0 + np.arange(4 * MINUTES) * 15 * SECOND
    for number in range(4):
        rng, day = np.random.default_rng(number), ["sleep"] * 6 + ["home", "eating", "home", "exercise", "home", "home"]
        day[PLANTED_HOUR] = "eating" if number == 0 else "sleep"
        usual = np.repeat([{"sleep": 50, "home": 70, "eating": 90, "exercise": 140}[name] for name in day], 240)
        bpm = usual + number + rng.normal(0, 3, len(time))
        if number == 0:
            bpm[2200:2240] = PLANTED_BPM
        start = T0 + np.arange(12) * HOUR
        write_person(
            folder / f"volunteer{number}",
            heart_rate={"time": time, "bpm": bpm},
            respiration={"time": time, "breaths_per_minute": usual / 5 + rng.normal(0, 1, len(time))},
            labels={"start": start, "end": start + HOUR, "activity": day},
            **({"steps": {"time": time, "steps": rng.poisson(usual / 10)}} if number == 3 else {}),
        )
    return folder


def train(ok, people, out, *options):
    given = ["experiment=lifestyle", f"data.path={people}", "protocol=all", "protocol.validation_share=0"]
    size = [] if any(option.startswith("model=") for option in options) else BRIEF
    return ok("train", *given, "steps.modalities=[heart_rate,respiration,clock]", *size, *options, f"out={out}")


@pytest.fixture(scope="module")
def general(ok, people, tmp_path_factory):
    train(ok, people, out := tmp_path_factory.mktemp("general"))
    return out / "model"


def is_closed(folder):
    return not any(path.stat().st_mode & 0o077 for path in [folder, *folder.rglob("*")])


def real_features(model, people):
    return np.concatenate([model.classify(steps).embedding for steps in model.load(people)])


def rows_recovered(memory, real):
    """How many rows of a memory are, but for half precision, a real step."""
    return int((cdist(memory.features, real, "chebyshev").min(axis=1) < 0.01).sum())


def assert_gives_nothing_away(folder, people):
    model, text = harnet.load_model(folder), (folder / "model.json").read_text()
    assert not is_private(folder) and not is_closed(folder) and "volunteer" not in text
    assert rows_recovered(remembered(model), real_features(model, people)) == 0
    for path in folder.glob("*.safetensors"):
        for name, array in load_file(path).items():
            assert not np.isclose(array, PLANTED_BPM, atol=0.01).any(), name
    return model


def test_a_network_s_folder_gives_back_no_step_no_extreme_and_no_odd_hour(general, people):
    model = assert_gives_nothing_away(general, people)
    normaliser = model.neural.networks[0].encoder("heart_rate").normaliser
    centre, scale, mean, gain = (getattr(normaliser, name).numpy()[:3] for name in ("centre", "scale", "mean", "gain"))
    curve = model.layout.of(remembered(model).features)["heart_rate"][:, :3] / gain + mean
    bpm = centre + scale * np.sign(curve) * np.expm1(np.abs(curve))  # A minute's lowest, highest and mean.
    assert 45 < np.median(bpm) < 145 and not (np.abs(bpm - PLANTED_BPM) < 1).all(axis=1).any()
    eating = model.rules["hours"].hourly_shares["eating"]  # Per half hour.
    assert eating[2 * PLANTED_HOUR] <= min(eating[2 * PLANTED_HOUR - 2], eating[2 * PLANTED_HOUR + 3]) + 0.002
    assert eating[2 * 7] > 0.4


@pytest.mark.parametrize("name", ["forest", "lightgbm", "vote"])
def test_a_classical_folder_gives_back_no_step_and_no_value(ok, people, tmp_path, name):
    few = ["model.max_rows=600"] + ["model.options.n_estimators=5"] * (name != "vote")
    train(ok, people, tmp_path, f"model={name}", *few)
    model = assert_gives_nothing_away(tmp_path / "model", people)
    assert json.loads((tmp_path / "metrics.json").read_text())["accuracy"] > 0.9
    assert not (np.abs(model.classifier.table(remembered(model).features) - PLANTED_BPM) < 5).any()


def test_every_leaf_holds_several_rows_of_several_people_and_no_threshold_is_near_a_value():
    rng = np.random.default_rng(0)
    x, people = rng.standard_normal((600, 3)).astype(np.float32), np.arange(600) % 3
    y = (x[:, 0] + rng.normal(0, 0.3, 600) > 0).astype(int)
    x[:60:3, 1], y[:60:3] = 9, 1  # A corner that one person has to themselves.
    fitted = learners.fit_forest(x, y, 2, 0, {"n_estimators": 1})
    pooled = pooled_trees.pooled(fitted, x, people, np.eye(2)[y])

    def smallest_leaf(trees):
        leaf = portable.leaf_sums(trees | {"value": np.arange(len(trees["value"]))[:, None]}, x)[:, 0]
        rows = [people[leaf == number] for number in range(len(trees["value"]))]
        return min(map(len, rows)), min(len(set(whose)) for whose in rows)

    assert smallest_leaf(fitted) == (1, 1) and min(np.subtract(smallest_leaf(pooled), (5, 2))) >= 0
    assert (portable.probabilities(pooled, x).argmax(axis=1) == y).mean() > 0.85
    for column, threshold in zip(pooled["feature"], pooled["threshold"], strict=True):
        values = np.sort(x[:, column]).astype(float)
        assert column < 0 or not np.isclose(threshold, np.r_[values, (values[1:] + values[:-1]) / 2], 0, 1e-7).any()


def test_the_cascade_counts_no_place_that_one_person_has_alone():
    people, place = np.arange(90) % 3, np.where(np.arange(90) % 30 == 0, 2, 1)
    arrays, _ = cascade.fit_cascade(place[:, None] * 1.0, place - 1, [("wifi", "place")], ("home", "out"), 0, people)
    assert arrays["2.counts"].sum(axis=(1, 2)).tolist() == [0, 87, 0]


@pytest.mark.parametrize(
    ("option", "reason"),
    [
        ("data.people=[volunteer0,volunteer1]", "2 of the 3 people"),
        ("steps.modalities=[heart_rate,steps]", "only one person has steps"),
        ("model.novelty.scorer=neighbours", "neighbours, keeps real steps"),
    ],
)
def test_a_model_that_cannot_be_pooled_is_private_and_says_why(ok, fails, people, tmp_path, option, reason):
    assert reason in train(ok, people, tmp_path, option).err
    stored = json.loads((tmp_path / "model" / "model.json").read_text())
    assert stored["private"] and reason in stored["private_because"][0]
    assert is_private(tmp_path) and is_closed(tmp_path / "model")
    model = harnet.load_model(tmp_path)
    assert rows_recovered(remembered(model), real_features(model, people)) == len(model.memory.targets)
    stripping = ["strip", f"model={tmp_path}", f"out={tmp_path / 'stripped'}"]
    if "scorer" not in option:
        assert reason in fails(*stripping)
        return
    assert "mahalanobis takes its place" in ok(*stripping).err
    stripped = assert_gives_nothing_away(tmp_path / "stripped" / "model", people)
    assert not [name for name in stripped.arrays() if "landmarks" in name]


def test_lone_classes_are_named_in_one_clause():
    reasons = [privacy.lone_class("soup"), privacy.lone_modality("gps"), privacy.lone_class("pasta")]
    assert privacy.in_words(reasons) == "only one person has gps and too few people and steps show soup, pasta"


def test_a_class_of_one_person_makes_the_model_private_and_strip_leaves_it_out(ok, general, people, tmp_path):
    cohort = harnet.load_model(general).load(people)
    cohort[0] = replace(
        cohort[0], activities=tuple(name.replace("exercise", "dialysis") for name in cohort[0].activities)
    )
    model = harnet.fit(cohort, harnet.load_recipe("lifestyle", *BRIEF), validation_share=0)
    with pytest.warns(match="private, because too few people and steps show dialysis"):
        harnet.save_model(model, tmp_path / "model")
    assert "leaves that out" in ok("strip", f"model={tmp_path}", f"out={tmp_path / 'stripped'}").err
    stripped, lone = harnet.load_model(tmp_path / "stripped"), model.classes.index("dialysis")
    assert lone in model.memory.targets and lone not in stripped.memory.targets
    assert all(lone not in scorer.classes for scorer in stripped.neural.novelty.scorers)


@pytest.mark.parametrize("name", ["general", "motion", "taught", "guo", "lightgbm", "vote", "cascade"])
def test_a_model_of_the_first_release_is_private_until_stripped(ok, tmp_path, name):
    old = harnet.load_model(STORED / name)
    harnet.save_model(old, tmp_path / "again")
    assert is_private(STORED / name) and is_private(tmp_path / "again") and is_closed(tmp_path / "again")
    ok("strip", f"model={STORED / name}", f"out={tmp_path}")
    new = harnet.load_model(tmp_path)
    assert not is_private(tmp_path) and rows_recovered(remembered(new), remembered(old).features) == 0
    assert harnet.adapt(new, probe_steps(new, 30), "pia").is_private
    if name in ("general", "motion", "taught"):
        np.testing.assert_array_equal(*(np.array(answers(model)["numbers"])[:, :-1] for model in (old, new)))


def test_what_is_one_person_s_is_marked_and_closed(ok, fails, general, people, tmp_path):
    (tmp_path / "cache" / "digests").mkdir(parents=True)  # Open, as the first release left it.
    one = [f"data.path={people / 'volunteer0'}", f"data.cache={tmp_path / 'cache'}"]
    assert "adapted to one person" in ok("adapt", f"model={general}", *one, "method=pi", f"out={tmp_path}").err
    ok("discover", f"model={general}", *one, "min_steps=1000", f"out={tmp_path / 'found'}")
    harnet.export_model(harnet.load_model(tmp_path), tmp_path / "phone")
    for folder, index in {"model": "model.json", "found/pool": "pool.json", "phone": "manifest.json"}.items():
        assert json.loads((tmp_path / folder / index).read_text())["private"] and is_closed(tmp_path / folder)
    assert is_closed(tmp_path / "cache") and "private" in (tmp_path / "cache" / "PRIVATE.txt").read_text()
    assert "adapted to one person" in fails("strip", f"model={tmp_path}", f"out={tmp_path / 'stripped'}")


def test_a_shareable_model_s_export_is_open_and_holds_no_planted_value(general, tmp_path):
    assert harnet.export_model(harnet.load_model(general), tmp_path / "phone")["private"] is False
    for path in (tmp_path / "phone").iterdir():
        assert path.stat().st_mode & 0o044 and np.float32(PLANTED_BPM).tobytes() not in path.read_bytes()


@pytest.mark.parametrize(("named", "private"), [(("m0",), True), (("m0", "m1", "m2"), False)])
def test_named_clusters_of_too_few_people_make_a_model_private(motion, movers, named, private):
    model = harnet.load_model(motion)
    pool = harnet.novel_steps(model, model.load(harnet.Data(movers, people=named)))
    taught = harnet.learn_clusters(model, replace(pool, cluster=0 * pool.start), {0: "spin"})
    assert not model.is_private and taught.is_private == private
    assert bool(rows_recovered(remembered(taught), pool.features)) == private


def test_extras_and_notes_are_views_of_the_typed_parts(tmp_path):
    old = harnet.load_model(STORED / "mcat")
    assert old.extras["history"]["label"] is old.history.label and old.notes["adaptations"][0]["method"] == "mcat"
    assert "history" not in replace(old, history=None).extras and replace(old, extras={}).memory is None
    parts = (old.classes, old.modalities, old.settings, old.classifier)
    harnet.save_model(harnet.Model(*parts, extras=old.extras, notes=old.notes | {"mine": 1}), tmp_path / "model")
    again = harnet.load_model(tmp_path)
    assert again.notes["mine"] == 1 and again.adaptations == old.adaptations and len(again.history) == len(old.history)
