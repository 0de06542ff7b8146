import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn import metrics

from harnet.reports.metrics import Outcome, accuracy_at, calibration_error, score
from tests.samples import minutes, predicted


@pytest.mark.filterwarnings("ignore::UserWarning")
@given(st.lists(st.tuples(st.integers(-1, 3), st.integers(0, 2), st.booleans()), min_size=1, max_size=50))
def test_scores_agree_with_scikit_learn_with_unknown_and_untaught_classes_wrong(rows):
    true, said, sensed = map(np.array, zip(*[(0, 0, True), *rows], strict=True))
    scores = score([Outcome.of(predicted(said, ("a", "b", "c"), sensed=sensed), minutes(true, ("a", "b", "c", "d")))])
    y, guess = true[true >= 0], np.where(sensed, said, 9)[true >= 0]
    assert scores["steps"] == len(y) and scores["coverage"] == pytest.approx((guess != 9).mean())
    assert scores["accuracy"] == pytest.approx(metrics.accuracy_score(y, guess))
    assert scores["balanced_accuracy"] == pytest.approx(metrics.balanced_accuracy_score(y, guess))
    assert scores["macro_f1"] == pytest.approx(
        metrics.f1_score(y, guess, labels=sorted({*y, *guess} - {9}), average="macro")
    )


def test_calibration_error_and_accuracy_at_a_coverage_on_a_worked_example():
    confidence, right = np.array([0.9, 0.9, 0.6, 0.6]), np.array([True, True, True, False])
    assert calibration_error(confidence, right) == pytest.approx(0.1)
    assert accuracy_at(confidence, right, 0.5) == (1.0, 0.9)
