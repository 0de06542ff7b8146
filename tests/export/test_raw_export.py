"""`harnet export raw=true`, used as an app would: from the manifest alone."""

import json
from dataclasses import dataclass, replace

import numpy as np
import pytest
import torch

import harnet
from harnet import HarnetError
from harnet.core.clock import SECOND
from harnet.export.raw.resampling import Resampler
from tests.export.raw_cases import instants, minutes_of, readings, recorded, shaken, untrained


@pytest.fixture(scope="session")
def raw(made, motion, movers):
    return made("raw", "export", f"model={motion}", "raw=true", f"data.path={movers / 'm4'}", "scored_steps=20")


def app_inputs(manifest, recording, start, state):
    inputs = {own["name"]: torch.zeros(own["shape"]) for own in manifest["inputs"]} | {"state": state}
    for name, table in recording.streams.items():
        seconds = (table["time"].to_numpy() - start) / SECOND
        near = (seconds >= -manifest["margin_s"]) & (seconds <= manifest["steps"]["window_s"] + manifest["margin_s"])
        inputs[name][0, : near.sum()] = torch.from_numpy(np.column_stack([seconds[near], table[["x", "y", "z"]][near]]))
        inputs[f"{name}_count"][0] = near.sum()
    return list(inputs.values())


def test_an_app_that_copies_samples_gets_the_activities_of_predict(raw, motion, movers):
    manifest, model = json.loads((raw / "manifest.json").read_text()), harnet.load_model(motion)
    (recording,) = harnet.read_recordings(movers / "m4")
    recording = replace(recording, streams={name: table[2000:4000] for name, table in recording.streams.items()})
    expected, module = model.predict(model.prepare(recording)), torch.jit.load(raw / "model.pt")
    state, outputs = torch.zeros(manifest["inputs"][-1]["shape"]), []
    for start in expected.start:
        with torch.jit.optimized_execution(False):
            found = module(*app_inputs(manifest, recording, start, state))
        assert [list(output.shape) for output in found] == [own["shape"] for own in manifest["outputs"]]
        outputs.append({own["name"]: output for own, output in zip(manifest["outputs"], found, strict=True)})
        state = outputs[-1]["state"]
    found, delay = (
        {name: torch.cat([own[name] for own in outputs]) for name in outputs[0]},
        manifest["rule_delay_steps"],
    )
    assert len(set(expected.activity)) > 1 and delay > 0
    assert found["activity"].tolist() == [-1] * delay + expected.activity[:-delay].tolist()
    assert found["is_novel"].tolist() == expected.is_novel.tolist()
    np.testing.assert_allclose(found["probabilities"], expected.probabilities, atol=1e-3)
    assert manifest["check"]["recorded"]["steps"] == 20 and manifest["check"]["recorded"]["agreement"] == 1


@pytest.mark.parametrize("kind", ["raw", "exported"])
def test_torchscript_takes_a_batch(made, trained, raw, kind):
    folder = raw if kind == "raw" else made("exported", "export", f"model={trained}")
    vectors, module = np.load(folder / "vectors.npz"), torch.jit.load(folder / "model.pt")
    inputs = [vectors[name][:, 0] for name in vectors if name.startswith("sequence_in_")]
    for i, output in enumerate(module(*map(torch.from_numpy, inputs))):
        np.testing.assert_allclose(output, vectors[f"sequence_out_{i}"][:, 0], atol=1e-3, rtol=1e-3)
    assert ("prim::Loop" in str(module.graph)) == (kind == "raw")


def test_a_graph_that_resamples_wrongly_is_not_written(motion, tmp_path, monkeypatch):
    right = Resampler.forward
    monkeypatch.setattr(Resampler, "forward", lambda *arguments: right(*arguments) / 4)
    with pytest.raises(HarnetError, match="On made-up samples, model.ptl differs from the model"):
        harnet.export_model(harnet.load_model(motion), tmp_path, raw=True)
    assert not list(tmp_path.iterdir())


@dataclass(frozen=True)
class AlwaysSitting(harnet.Rule):
    def apply(self, predictions):
        return 0 * predictions.activity


def test_a_rule_of_one_s_own_is_named(tmp_path):
    recording = recorded(steps=readings(instants(0.1, [(0, 100)]), steps=(0, 20)))
    model = replace(untrained(minutes_of("steps"), recording), rules={"lazy": AlwaysSitting()})
    with pytest.warns(match="rule 'lazy' cannot be exported"):
        manifest = harnet.export_model(model, tmp_path, raw=True)
    assert manifest["rules_left_out"] == ("lazy",) and manifest["rules"]["order"] == []
    assert [own["name"] for own in manifest["inputs"]] == ["steps", "steps_count", "state"]

    with pytest.raises(HarnetError, match="no step to check the export on. It reads: steps"):
        harnet.export_model(model, tmp_path, raw=True, checked_on=[recorded(gyroscope=shaken(instants(9, [(0, 9)])))])
    with pytest.raises(HarnetError, match="steps has 30,000 rows in one step"):
        hasty = recorded(steps=readings(instants(500, [(0, 60)], jitter=0), steps=(0, 1)))
        harnet.export_model(model, tmp_path, raw=True, checked_on=[hasty])


def test_what_cannot_be_raw_is_refused(fails, motion, movers, tmp_path):
    given = ["export", f"model={motion}", f"out={tmp_path / 'a'}"]
    assert "always in float" in fails(*given, "raw=true", "quantize=int8", f"data.path={movers}")
    assert "true or false" in fails(*given, "raw=maybe")
    model = harnet.load_model(motion)
    with pytest.raises(HarnetError, match="Hindsight"):
        harnet.export_model(replace(model, settings=replace(model.settings, hindsight=True)), tmp_path, raw=True)
