"""A table's rows reach their curves after shuffles and in cross-validation."""

import numpy as np
import pandas as pd
import pytest
from advice import read
from numpy.testing import assert_allclose, assert_array_equal
from skfda.representation import FDataGrid
from sklearn.base import BaseEstimator
from sklearn.model_selection import GridSearchCV, KFold, cross_validate
from sklearn.utils import shuffle

from skfda_mixrhlp import MixRHLP, MixRHLPClassifier
from skfda_mixrhlp._input import match_rows

pytestmark = pytest.mark.filterwarnings("error")

N = 12
NUMBERS = np.arange(N)
VALUES = NUMBERS.repeat(3).reshape(N, 3) * 1.0  # each curve holds its own number
NAMES = [f"batch {number}" for number in NUMBERS]
TABLE = pd.DataFrame({"number": NUMBERS})
BY_NAME = TABLE.set_axis(NAMES)
UNNAMED = FDataGrid(VALUES)
NAMED = FDataGrid(VALUES, sample_names=NAMES)
FROM_ONE = FDataGrid(VALUES, sample_names=list(map(str, NUMBERS + 1)))
FEW = [9, 2, 5]


def matched(table, X, **options):
    """Return the numbers of the curves that get a row, which must be their own."""
    curves, layout = read(X)
    rows = match_rows("table", table, X, layout, **options)
    numbers = curves.values[rows >= 0, 0, 0]
    assert_array_equal(np.asarray(table)[rows[rows >= 0], 0], numbers)
    return set(numbers)


class Matcher(BaseEstimator):
    def fit(self, X, y=None, table=None):
        self.numbers_ = matched(table, X)
        return self

    def score(self, X, y=None):
        return 0


def in_folds(table, X, cv=3):
    options = {"error_score": "raise", "return_estimator": True}
    results = cross_validate(Matcher(), X, cv=cv, params={"table": table}, **options)
    return [estimator.numbers_ for estimator in results["estimator"]]


@pytest.mark.parametrize("cv", [KFold(3), KFold(3, shuffle=True, random_state=0)])
@pytest.mark.parametrize(
    ("X", "table"),
    [
        (UNNAMED, TABLE),
        (VALUES, BY_NAME),
        (NAMED, TABLE),
        (NAMED, TABLE.to_numpy()),
        (NAMED, BY_NAME),
        (NAMED, BY_NAME.iloc[FEW]),
        (pd.DataFrame(VALUES), TABLE),
        (pd.DataFrame(VALUES), TABLE.iloc[FEW]),
        (FROM_ONE, TABLE.set_axis(NUMBERS + 1).iloc[FEW]),
    ],
)
def test_each_fold_gets_the_rows_of_its_curves(X, table, cv):
    listed = set(np.asarray(table)[:, 0])
    expected = [listed & set(train) for train, _ in cv.split(VALUES)]
    assert in_folds(table, X, cv) == expected


@pytest.mark.parametrize(
    ("X", "table"), [(NAMED, TABLE), (NAMED, BY_NAME), (pd.DataFrame(VALUES), TABLE)]
)
def test_named_curves_may_be_shuffled_with_their_table(X, table):
    X, table = shuffle(X, table, random_state=0)
    assert len(matched(table, X)) == N


@pytest.mark.parametrize("X", [UNNAMED, FROM_ONE])
def test_row_numbers_that_may_be_ids_go_by_position_with_a_warning(X):
    X, table = shuffle(X, TABLE, random_state=0)
    with pytest.warns(UserWarning, match="index of table.*read by position"):
        assert len(matched(table, X)) == N


def test_names_that_disagree_with_a_default_index_win_with_a_warning():
    with pytest.warns(UserWarning, match="not read by position"):
        assert len(matched(TABLE, pd.DataFrame(VALUES)[::-1])) == N


def test_a_table_in_another_order_is_noticed_in_folds():
    with pytest.warns(UserWarning, match="another order than X"):
        assert in_folds(BY_NAME[::-1], NAMED)[0] == {4, 5, 6, 7}
    with pytest.raises(ValueError, match="may or may not name them"):
        in_folds(TABLE.set_axis(NUMBERS + 1)[::-1], FROM_ONE)


def test_positions_cannot_follow_unnamed_curves_into_folds():
    assert matched(TABLE.iloc[FEW], UNNAMED) == set(FEW)
    with pytest.raises(ValueError, match=r"table.reindex\(range\(len\(X\)\)\)"):
        in_folds(TABLE.iloc[FEW], UNNAMED)


def test_rows_for_other_curves():
    assert matched(BY_NAME, NAMED[3:6], require_all=True) == {3, 4, 5}
    with pytest.warns(UserWarning, match="'batch 9', which is not in X"):
        assert matched(BY_NAME.iloc[FEW], NAMED[:8]) == {2, 5}
    with pytest.raises(ValueError, match="not in X, whose curves have no names"):
        matched(TABLE, UNNAMED[3:6])
    with pytest.raises(ValueError, match="table has no row for the curve 'batch 0'"):
        matched(BY_NAME[1:], NAMED, require_all=True)


RNG = np.random.default_rng(0)
TIMES = np.arange(30.0)
CHANGES = RNG.integers(10, 20, N)
Y = NUMBERS % 2
STEPS = RNG.normal((CHANGES[:, None] <= TIMES) * (5 + 3 * Y[:, None]), 0.3)
STARTS = pd.DataFrame({"fill": 0, "heat": CHANGES})


@pytest.mark.parametrize(
    ("names", "starts"),
    [
        (None, STARTS),
        (None, STARTS.iloc[FEW].reindex(NUMBERS)),
        (NAMES, STARTS.set_axis(NAMES).iloc[FEW]),
    ],
)
def test_a_search_with_phase_starts(names, starts):
    classifier = MixRHLPClassifier(1, random_state=0)
    search = GridSearchCV(classifier, {"degree": [0]}, cv=2, error_score="raise")
    search.fit(FDataGrid(STEPS, TIMES, sample_names=names), Y, phase_starts=starts)
    assert search.best_score_ == 1
    assert set(search.best_estimator_.durations_["phase"]) == {"fill", "heat"}


def test_a_fold_without_marked_curves_finds_its_own_phases():
    X = FDataGrid(STEPS, TIMES, sample_names=NAMES)
    params = {"phase_starts": STARTS.set_axis(NAMES)[:2]}
    with pytest.warns(UserWarning, match="finds the phases itself"):
        results = cross_validate(MixRHLP(1), X, cv=2, params=params)
    assert np.isfinite(results["test_score"]).all()


def test_a_shuffle_keeps_the_phases():
    X, starts = shuffle(FDataGrid(STEPS, TIMES), STARTS, random_state=0)
    with pytest.warns(UserWarning, match="read by position"):
        model = MixRHLP(1, random_state=0).fit(X, phase_starts=starts)
    assert_allclose(model.curve_change_points(X)[:, 0], starts["heat"], atol=1)
