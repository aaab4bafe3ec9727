"""Labels, output containers and plots, as pandas, scikit-learn and scikit-fda mean."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from advice import follow
from curves import irregular, steps, with_gaps
from matplotlib import pyplot as plt
from numpy.testing import assert_allclose, assert_array_equal
from skfda import FDataGrid
from skfda.exploratory.visualization import clustering
from skfda.preprocessing.registration import LeastSquaresShiftRegistration
from skfda.representation import FDataIrregular
from skfda.representation.basis import BSplineBasis
from sklearn import clone, config_context
from sklearn.ensemble import BaggingClassifier, StackingClassifier, VotingClassifier
from sklearn.impute import SimpleImputer
from sklearn.model_selection import GridSearchCV, cross_val_predict
from sklearn.multiclass import OneVsRestClassifier
from sklearn.pipeline import make_pipeline
from sklearn.utils import estimator_checks

from skfda_mixrhlp import (
    MixRHLP,
    MixRHLPClassifier,
    RegressionMixture,
    RHLPFeatures,
    from_xarray,
    load_model,
    save_model,
)

_, X, Y = steps(18, 20)
T = 5 * np.arange(20.0)
IDS = [f"s{i}" for i in range(18)]
TABLE = pd.DataFrame(X, IDS, T.astype(str))
HOURS = pd.date_range("2024", periods=20, freq="h", tz="Europe/Paris")
strict = pytest.mark.filterwarnings("error")


def classifier(n_components=1, **settings):
    return MixRHLPClassifier(
        n_components, 3, 0, noise="independent", n_init=1, **settings
    )


def mixture():
    return MixRHLP(3, 3, 0, n_init=1)


@strict
@pytest.mark.parametrize("names", [["b", "c", "a"], [2, 0, 1], [3, 1, 2]])
@pytest.mark.parametrize("wrap", [lambda series: series, xr.DataArray])
def test_priors_go_by_their_index(names, wrap):
    priors = pd.Series([0.6, 0.3, 0.1], names)
    clf = classifier(priors=wrap(priors)).fit(X, np.array(names)[Y])
    assert_allclose(clf.priors_, priors.sort_index())


def test_priors_without_the_labels_go_by_position():
    shares, y = [0.6, 0.3, 0.1], np.array(["a", "b", "c"])[Y]
    assert_allclose(classifier(priors=pd.Series(shares)).fit(X, y).priors_, shares)
    with pytest.warns(UserWarning, match="none of the labels"):
        classifier(priors=pd.Series(shares, list("xyz"))).fit(X, y)
    with pytest.raises(ValueError, match="unknown label 'z'"):
        classifier(priors=pd.Series(shares, list("abz"))).fit(X, y)


@strict
@pytest.mark.parametrize(
    ("curves", "ids", "code"),
    [
        (TABLE, IDS, "y.loc[X.index]"),
        (pd.DataFrame(X), range(18), "y.loc[X.index]"),
        (FDataGrid(X, sample_names=[str(i) for i in range(18)]), range(18),
         "y.rename(str).loc[list(X.sample_names)]"),
    ],
)  # fmt: skip
def test_labels_in_another_order_warn(curves, ids, code):
    y, clf = pd.Series(Y, ids).sort_values(), classifier()
    for method in clf.fit, clf.score:
        with pytest.warns(UserWarning, match="another order") as caught:
            method(curves, y)
    y = follow(str(caught[0].message), code, X=curves, y=y)
    assert clf.fit(curves, y).score(curves, y) == 1


@strict
def test_labels_with_other_ids_or_none_do_not_warn():
    for curves, y in (TABLE, pd.Series(Y)), (X, pd.Series(Y, IDS[::-1])):
        assert classifier().fit(curves, y).score(curves, y) == 1


@pytest.mark.parametrize(
    "fit",
    [
        lambda clf, y: VotingClassifier([("a", clf)]).fit(X, y),
        lambda clf, y: StackingClassifier([("a", clf)], cv=2).fit(X, y),
        lambda clf, y: BaggingClassifier(clf, 1, bootstrap=False).fit(X, y),
        lambda clf, y: OneVsRestClassifier(clf).fit(X, y),
        lambda clf, y: cross_val_predict(clf, X, y, cv=2, method="predict_proba"),
    ],
)
def test_a_dict_under_renumbered_labels_warns(fit):
    with pytest.warns(UserWarning, match="n_components is given"):
        fit(classifier({1: 1}), Y + 1)


@strict
def test_a_dict_that_reaches_its_labels_does_not_warn():
    clf = classifier({1: 2})
    search = GridSearchCV(make_pipeline(clf), {}, cv=2).fit(X, Y)
    assert search.best_estimator_[0].estimators_[1].n_components_ == 2
    assert_array_equal(cross_val_predict(clf, X, Y, cv=2), Y)

    with pytest.raises(ValueError, match=r"unknown label 3.*encode y as 0, 1"):
        VotingClassifier([("a", classifier({1: 1, 2: 2, 3: 1}))]).fit(X, Y + 1)
    voting = VotingClassifier([("a", classifier({0: 1, 1: 2, 2: 1}))]).fit(X, Y)
    assert [m.n_components_ for m in voting.estimators_[0].estimators_] == [1, 2, 1]


@strict
@pytest.mark.parametrize("container", ["pandas", "polars"])
def test_times_and_names_pass_through_a_pipeline(container):
    pytest.importorskip(container)
    table = TABLE.iloc[:, ::-1]
    pipeline = make_pipeline(SimpleImputer(), mixture(), classifier())
    pipeline = clone(pipeline.set_output(transform=container)).fit(table, Y)
    assert_array_equal(pipeline[-1].mean_curves_.grid_points[0], T)
    assert_array_equal(pipeline[-1].feature_names_in_, table.columns)
    assert_array_equal(pipeline[:-1].get_feature_names_out(), table.columns)
    found = pipeline[:-1].transform(table)
    assert type(found).__module__.startswith(container)
    assert list(found.columns) == list(table.columns)
    expected = mixture().fit_transform(TABLE).data_matrix[:, ::-1, 0]
    assert_allclose(found.to_numpy(), expected)


@strict
def test_a_pipeline_on_an_array_is_the_same_under_pandas_output():
    pipeline = make_pipeline(SimpleImputer(), mixture(), classifier())
    expected = pipeline.fit(X, Y).decision_function(X)
    with config_context(transform_output="pandas"):
        assert_allclose(pipeline.fit(X, Y).decision_function(X), expected)
        assert isinstance(mixture().fit_transform(FDataGrid(X)), FDataGrid)
        features = make_pipeline(SimpleImputer(), RHLPFeatures(1, 0)).fit(X)
        assert list(features.transform(X)) == list(features.get_feature_names_out())


@strict
def test_tables_of_curves_have_their_index_times_and_channels():
    coords = {"curve": IDS, "time": HOURS, "channel": ["u", "v"]}
    array = xr.DataArray(np.dstack([X, X[::-1]]), coords)
    model = mixture().fit(array)
    expected = model.transform(array).data_matrix
    table = model.set_output(transform="pandas").transform(array)
    assert list(table.index) == IDS
    assert list(table) == list(model.get_feature_names_out())
    assert_array_equal(table["2024-01-01 03:00:00+01:00_v"], expected[:, 3, 1])
    assert model.transform(array[:, 5:]).shape == (18, 30)

    one = mixture().set_output(transform="pandas").fit_transform(array[..., 0])
    assert mixture().fit(one).regime_curves_.indexes["time"].tolist() == HOURS.tolist()


def test_a_table_of_irregular_curves_has_a_column_for_each_time():
    t, values, _ = steps(3, 1200, 1)
    fd = irregular(t, with_gaps(values, 0.1))
    model = MixRHLP(1, 1, 0).fit(fd)
    expected = model.transform(fd)
    table = model.set_output(transform="pandas").transform(fd)
    assert_array_equal(table.columns.astype(float), expected.grid_points[0])
    assert_array_equal(table, expected.data_matrix[..., 0])


@pytest.mark.parametrize(
    "check",
    [
        "check_get_feature_names_out_error",
        "check_transformer_get_feature_names_out",
        "check_transformer_get_feature_names_out_pandas",
        "check_set_output_transform",
        "check_set_output_transform_pandas",
        "check_global_output_transform_pandas",
    ],
)
def test_checks_of_output_that_scikit_learn_runs_on_its_own(check):
    getattr(estimator_checks, check)("MixRHLP", MixRHLP(1, 1, 0, n_init=1))


def test_feature_names_survive_a_file_and_not_a_new_fit(tmp_path):
    save_model(mixture().fit(TABLE), tmp_path / "model.nc")
    model = load_model(tmp_path / "model.nc")
    assert model.feature_names_in_.tolist() == list(TABLE)
    assert not hasattr(model.fit(X), "feature_names_in_")


@pytest.mark.parametrize("model", [mixture(), RegressionMixture(None, 3, n_init=1)])
def test_the_cluster_plots_of_scikit_fda(model):
    fd = FDataGrid(X, T, domain_range=(-1, 100))
    lines = clustering.ClusterPlot(model, fd).plot().axes[0].lines
    centres = [line.get_ydata() for line in lines[-3:]]
    assert_array_equal(centres, model.mean_curves_.data_matrix[..., 0])
    lines = clustering.ClusterMembershipLinesPlot(model, fd).plot().axes[0].lines
    assert_array_equal([line.get_ydata() for line in lines], model.predict_proba(fd))
    legend = clustering.ClusterMembershipPlot(model, fd).plot().axes[0].get_legend()
    assert len(legend.texts) == 3
    plt.close("all")


@pytest.mark.parametrize(
    "step",
    [
        LeastSquaresShiftRegistration(max_iter=1).fit_transform,
        FDataIrregular.from_fdatagrid,
        lambda fd: fd.to_basis(BSplineBasis(n_basis=9)).to_grid(),
        lambda fd: FDataIrregular.from_fdatagrid(fd).to_basis(BSplineBasis(n_basis=9)),
    ],
)
@pytest.mark.filterwarnings("error::UserWarning")
def test_a_model_of_dates_takes_what_scikit_fda_returns(step):
    fd = from_xarray(xr.DataArray(X, {"curve": IDS, "time": HOURS}))
    model, result = mixture().fit(fd), step(fd)
    found = model.regime_posterior(result)
    assert found.indexes["time"][[0, -1]].tolist() == HOURS[[0, -1]].tolist()
    result.argument_names = fd.argument_names
    assert_array_equal(found, model.regime_posterior(result))


def test_other_plain_numbers_do_not_pass_for_dates():
    model = mixture().fit(pd.DataFrame(X, columns=HOURS))
    with pytest.warns(UserWarning, match="plain numbers"):
        model.predict(FDataGrid(X[:, 2:], 3600 * np.arange(2, 20)))
    with pytest.raises(ValueError, match="are numbers"):
        model.predict(FDataGrid(X, T))
