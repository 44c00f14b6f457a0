import numpy as np
from numpy.testing import assert_allclose

from app.solver.ccr import cci, ccr

# Subject 0 has faces 1 and 3, subject 1 has face 4, and subject 2 has faces 0, 2 and 5.
LABELS = np.array([2, 0, 2, 0, 1, 2])
ROW = np.array([[0.2, 0.6, -0.4, -0.2, 0.5, 0.1]])


def test_magnitudes_match_a_worked_case():
    # The row's l1 norm is 2. The subjects hold 0.8, 0.5 and 0.7 of it, with 2, 1 and 3 faces.
    assert_allclose(ccr(ROW, LABELS, 3), [[0.4 / 2, 0.25 / 1, 0.35 / 3]])
    assert_allclose(cci(ROW, LABELS, 3), [0.4])


def test_positive_parts_match_a_worked_case():
    # Without the two negative entries the subjects hold 0.6, 0.5 and 0.3 of 1.4.
    assert_allclose(ccr(ROW, LABELS, 3, signs="positive"), [[3 / 14, 5 / 14, 1 / 14]])
    assert_allclose(cci(ROW, LABELS, 3, signs="positive"), [3 / 7])


def test_a_row_with_nothing_to_share_favours_nobody():
    rows = np.array([np.zeros(6), -np.ones(6)])
    assert not ccr(rows, LABELS, 3, signs="positive").any()
    assert not cci(rows, LABELS, 3, signs="positive").any()


def test_a_subject_with_no_faces_in_the_row_gets_zero():
    assert_allclose(ccr(np.array([[1.0, 3.0]]), np.array([2, 0]), 4), [[0.75, 0, 0.25, 0]])


def test_no_rows_give_no_rates():
    assert ccr(np.zeros((0, 6)), LABELS, 3).shape == (0, 3)
    assert cci(np.zeros((0, 6)), LABELS, 3).shape == (0,)
