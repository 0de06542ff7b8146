import shutil

import numpy as np
import pandas as pd

import harnet
from harnet.datasets.splits import half_point, make_folds


def steps_of(real_data, name):
    return harnet.load_cohort(real_data / name, harnet.load_recipe(name).steps)


def test_hapt_has_the_published_test_windows(real_data):
    tested = [steps for steps in steps_of(real_data, "hapt") if int(steps.person) in (2, 4, 9, 10, 12, 13, 18, 20, 24)]
    assert sum((steps.labels >= 0).sum() for steps in tested) == 2877
    raw = np.loadtxt(real_data / "hapt/RawData/acc_exp03_user02.txt")
    np.testing.assert_allclose(tested[0].values["imu"][1, :3], 9.80665 * raw[64:192].T, atol=1e-4)


def test_extrasensory_has_the_protocol_s_test_steps_and_no_label_among_its_inputs(real_data):
    cohort = steps_of(real_data, "extrasensory")
    assert sum((steps.labels[half_point(steps.labels) :] >= 0).sum() for steps in cohort) == 54_479
    assert sum(m.shape[0] for name, m in cohort[0].modalities.items() if name != "clock") == 225
    assert [s.person for s in make_folds(cohort, harnet.Protocol())[1].test] == sorted(s.person for s in cohort)[1::5]


def test_motionsense_is_in_android_signs(real_data):
    (steps,) = harnet.load_cohort(
        harnet.Data(real_data / "motionsense", people=("1",)), harnet.load_recipe("motion").steps
    )
    row = pd.read_csv(real_data / "motionsense/A_DeviceMotion_data/dws_1/sub_1.csv").iloc[0]
    np.testing.assert_allclose(
        steps.values["imu"][0, 1, 0], -9.80665 * (row["gravity.y"] + row["userAcceleration.y"]), 1e-5
    )


def test_esc10_from_a_zip(real_data, tmp_path):
    archive = shutil.make_archive(tmp_path / "ESC-10-master", "zip", real_data, "esc10")
    folds = harnet.read_recordings(archive)
    assert [fold.labels["activity"].value_counts().tolist() for fold in folds] == [[8] * 10] * 5
