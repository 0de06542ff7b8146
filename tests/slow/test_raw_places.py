"""The stage of places in each runtime, and on real fixes and scans."""

from dataclasses import replace

import numpy as np
import pytest

import harnet
from harnet.datasets.prepare import prepare
from harnet.datasets.settings import StepSettings
from harnet.datasets.windows import step_starts
from harnet.export.formats import FORMATS
from tests.export.place_replay import Replay, every, exported, stage_for, wanderer

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("format", FORMATS)
def test_each_runtime_follows_an_adapted_models_places(format, tmp_path):
    for module in FORMATS[format].needs:
        pytest.importorskip(module)
    settings, start = StepSettings(hop_s=600.0), every(10, 600)
    recording = replace(wanderer(start), timezone="UTC")
    earlier = {name: table[table["time"] < start[200]] for name, table in recording.streams.items()}
    places = prepare(replace(recording, streams=earlier), settings, learn_places="more").places
    stage, replay = stage_for(settings, places), Replay(recording, settings, places, start[150:])
    assert replay.mismatches(stage, replay.through(stage, exported(stage, format, tmp_path))) == {}


def test_a_week_of_real_fixes_and_scans_matches(real_data, tmp_path):
    pytest.importorskip("onnxruntime")
    settings, recording = StepSettings(), harnet.read_recordings(real_data / "campus/p01")[0]
    places = prepare(recording, settings).places
    stage = stage_for(settings, places)
    replay = Replay(recording, settings, places, step_starts(recording, settings)[: 7 * 24 * 60])
    given = replay.through(stage, exported(stage, "onnx", tmp_path))
    assert replay.mismatches(stage, given) == {}
    assert len(np.unique(given["wifi"][0][:, 0])) > 5
