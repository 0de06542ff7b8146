import json
import shutil
import subprocess
import sys
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import torch

import harnet
from harnet import HarnetError, Predictions, StreamingPredictor
from harnet.core.clock import MINUTE
from harnet.export import verify
from harnet.export.formats import FORMATS
from harnet.models.network import Architecture, Network
from harnet.models.recogniser import Recogniser
from tests.samples import T0

EACH_FORMAT = [pytest.param(name, marks=() if name == "torchscript" else pytest.mark.slow) for name in FORMATS]


@pytest.fixture(scope="session")
def exported(made, trained):
    return made("exported", "export", f"model={trained}")


def test_torchscript_reproduces_its_vectors_with_no_harnet(exported):
    manifest, vectors = json.loads((exported / "manifest.json").read_text()), np.load(exported / "vectors.npz")
    inputs = [torch.from_numpy(vectors[f"in_{i}"]) for i in range(len(manifest["inputs"]))]
    assert [list(x.shape) for x in inputs] == [own["shape"] for own in manifest["inputs"]]
    for i, output in enumerate(torch.jit.load(exported / "model.pt")(*inputs)):
        np.testing.assert_allclose(output, vectors[f"out_{i}"], atol=1e-4)
    assert manifest["rule_delay_steps"] == 31 and not (exported / "places.json").exists()


def test_the_graph_forgets_by_itself_after_a_long_gap(exported, model, person):
    silent = (np.arange(300) >= 100) & (np.arange(300) < 170)
    steps = replace(
        person[500:800], present={n: p[500:800] & ~(silent & (n != "clock")) for n, p in person.present.items()}
    )
    run, state = FORMATS["torchscript"].open(exported / "model.ptl"), []

    def never_reset(inputs):
        outputs = run([*inputs[:-1], *(state or inputs[-1:])])
        state[:] = outputs[2:]
        return outputs

    assert len(steps.segments()) > 1 and verify.difference(never_reset, model, steps) < 1e-4


@pytest.mark.skipif(not shutil.which("c++"), reason="needs a C++ compiler")
@pytest.mark.slow
def test_cpp_reproduces_the_vectors(exported, tmp_path):
    example = Path(__file__).parents[2] / "examples" / "cpp"
    subprocess.run(["make", "-C", example, f"OUT={tmp_path / 'check'}", f"PYTHON={sys.executable}"], check=True)
    zipfile.ZipFile(exported / "vectors.npz").extractall(tmp_path)
    assert (
        subprocess.check_output([tmp_path / "check", exported / "model.pt", tmp_path], text=True) == "12 steps match\n"
    )
    np.save(tmp_path / "sequence_out_0.npy", np.load(tmp_path / "sequence_out_0.npy") + np.float32(0.01))
    assert subprocess.call([tmp_path / "check", exported / "model.pt", tmp_path]) == 1


@pytest.mark.parametrize("format", EACH_FORMAT)
def test_an_adapted_model_with_every_kind_of_modality_matches_on_real_steps(cohort, tmp_path, format):
    options = [
        "steps.modalities=[imu,audio,wifi,heart_rate]",
        "trainer.max_epochs=1",
        "model.width=8",
        "meta_models=false",
    ]
    temporal = ["model/temporal=gru"] if format == "onnx" else ["model.temporal.layers=2"]
    recipe = harnet.load_recipe(
        "demo", *options, *temporal, "training.min_batches=2", "trainer.enable_progress_bar=false"
    )
    first, second = harnet.load_cohort(harnet.Data(cohort, people=("sim01", "sim02")), recipe.steps)
    adapted = harnet.adapt(harnet.fit([first], recipe), second[:700], rounds=1)
    with pytest.warns(match="private"):
        harnet.export_model(adapted, tmp_path, format, places=True)
    assert verify.difference(FORMATS[format].open(tmp_path / FORMATS[format].files[0]), adapted, second[700:800]) < 1e-4
    assert "access_points" in json.loads((tmp_path / "places.json").read_text())["wifi"]


@pytest.mark.parametrize("format", EACH_FORMAT)
def test_int8_reports_size_latency_and_accuracy(ok, motion, movers, tmp_path, format):
    result = ok(
        "export",
        f"model={motion}",
        f"format={format}",
        "quantize=int8",
        f"data.path={movers / 'm4'}",
        f"out={tmp_path}",
    )
    change = json.loads((tmp_path / "manifest.json").read_text())["quantization"]
    assert "ms a step, accuracy" in result.out and change["int8_accuracy"] >= change["float_accuracy"] - 0.02
    assert change["int8"]["bytes"] == (tmp_path / FORMATS[format].files[0]).stat().st_size != change["float"]["bytes"]


class Moody(torch.nn.Linear):
    """Its branch is fixed when it is traced."""

    def __init__(self, modality, width):
        super().__init__(modality.shape[0], width)

    def forward(self, x):
        return super().forward(torch.nan_to_num(x)) * (1 if float(x.nansum()) > 0 else -1)


def test_a_mismatch_or_a_layer_that_cannot_be_exported_leaves_no_file(model, tmp_path):
    modalities = {"heart_rate": model.modalities["heart_rate"]}
    network = Network(modalities, len(model.classes), Architecture(8, temporal={"name": "none"}))
    network.encoders[0] = Moody(modalities["heart_rate"], 8)
    odd = replace(model, modalities=modalities, classifier=Recogniser([network]))
    for format, message in {"torchscript": "differs from the model", "onnx": "The layer Moody"}.items():
        with pytest.raises(HarnetError, match=message):
            harnet.export_model(odd, tmp_path, format)
    assert not list(tmp_path.iterdir())


def test_a_missing_extra_is_named(fails, motion, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "onnxruntime", None)
    assert "harnet[export]" in fails("export", f"model={motion}", "format=onnx", f"out={tmp_path / 'a'}")


def streamed(model, recording, chunks, seed, **options):
    times = np.concatenate([recording.times(name) for name in recording.streams])
    cuts = [0, *np.sort(np.random.default_rng(seed).integers(times.min(), times.max(), chunks)), times.max() + 1]
    predictor, parts = StreamingPredictor(model, recording.timezone, **options), []
    for first, last in zip(cuts, cuts[1:], strict=False):
        parts.append(
            predictor.push(
                {name: t[(t["time"] >= first) & (t["time"] < last)] for name, t in recording.streams.items()}
            )
        )
    assert sum(map(len, parts)) > 0
    return Predictions.join([*parts, predictor.close()])


def assert_equal(found, expected):
    assert found.start.tolist() == expected.start.tolist() and found.activity.tolist() == expected.activity.tolist()
    np.testing.assert_allclose(found.probabilities, expected.probabilities, atol=1e-4)
    np.testing.assert_allclose(found.novelty, expected.novelty, atol=1e-3)


@pytest.mark.parametrize(("chunks", "privacy"), [(1, False), (60, False), (5, True)])
def test_streaming_minutes_equal_predict(model, cohort, chunks, privacy):
    (recording,) = harnet.read_recordings(cohort / "sim04")
    kept = {
        name: t[((t["time"] - T0) // MINUTE).between(300, 400) | ((t["time"] - T0) // MINUTE).between(480, 600)]
        for name, t in recording.streams.items()
    }
    model = replace(model, settings=replace(model.settings, audio=replace(model.settings.audio, privacy=privacy)))
    steps = model.prepare(recording := replace(recording, streams=kept))
    assert_equal(streamed(model, recording, chunks, 0, places=steps.places), model.predict(steps))


def test_streaming_motion_equals_predict_and_refuses_late_samples(motion, movers):
    model, (recording,) = harnet.load_model(motion), harnet.read_recordings(movers / "m4")
    recording = replace(
        recording, streams={name: table.drop(range(5000, 5333)) for name, table in recording.streams.items()}
    )
    assert_equal(streamed(model, recording, 150, 0), model.predict(model.prepare(recording)))
    predictor = StreamingPredictor(model, "UTC")
    predictor.push(recording.streams)
    with pytest.raises(HarnetError, match="before an earlier push"):
        predictor.push(recording.streams)
