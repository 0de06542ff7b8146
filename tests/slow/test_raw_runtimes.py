"""Every stage of the raw export's sensors, in each format's own runtime."""

import pytest

import harnet
from harnet.export.formats import FORMATS
from tests.export.raw_cases import everything

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("format", FORMATS)
def test_every_sensor_gives_the_probabilities_of_predict(tmp_path, format):
    model, recording = everything()
    check = harnet.export_model(model, tmp_path, format, raw=True, checked_on=[recording])["check"]
    assert check["float_difference"] < 0.01 and check["recorded"]["float_difference"] < 1e-3
