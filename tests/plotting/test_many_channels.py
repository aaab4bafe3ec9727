"""Of many channels, plots draw those that matter, and say so."""

from functools import cache

import matplotlib.pyplot as plt
import numpy as np
import pytest

from skfda_mixrhlp import MixRHLP, MixRHLPClassifier, plotting

Y = np.arange(24) % 2
IS_LATE = np.arange(20) >= 10
X = np.random.default_rng(0).normal(size=(24, 20, 30))
X[..., 5] += 30 * IS_LATE  # the regimes
X[..., 17] += 6 * np.outer(Y, IS_LATE)  # the labels, in their level
X[..., 23] *= 1 + 3 * Y[:, None]  # and in their noise alone
X[..., 1] *= 1e6
X[..., 2] = 7


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


@cache
def classifier():
    return MixRHLPClassifier(1, 2, 0, noise="independent").fit(X, Y)


def channels_of(fig):
    names = [ax.get_ylabel() for ax in fig.axes]
    return [int(name.split()[1]) for name in names if name.startswith("channel")]


def note(reason):
    return f"These 6 of 30 channels {reason}. Pass channel= to choose others."


def test_evidence_shows_the_channels_that_decided_this_curve():
    fig = plotting.plot_evidence(classifier(), X, legend=False)
    assert channels_of(fig)[:2] == [17, 23]
    assert len(set(channels_of(fig))) == 6
    assert fig.get_suptitle() == note("weighed most in this decision")
    without = X.copy()
    without[..., 17] = np.nan
    assert channels_of(plotting.plot_evidence(classifier(), without))[0] == 23


@pytest.mark.parametrize("name", ["plot_alignment", "plot_components", "plot_regimes"])
def test_a_classifier_shows_the_channels_that_tell_its_labels_apart(name):
    fig = getattr(plotting, name)(classifier(), X, legend=False)
    assert channels_of(fig)[:2] == [17, 23]
    assert len(set(channels_of(fig))) == 6
    assert fig.get_suptitle() == note("best tell the labels apart")


def test_a_mixture_shows_those_that_tell_its_components_apart():
    fig = plotting.plot_components(MixRHLP(2, 2, 0, random_state=0).fit(X))
    assert channels_of(fig)[:2] == [17, 23]
    assert fig.get_suptitle() == note("best tell the components apart")


def test_one_component_or_curve_shows_those_that_tell_its_regimes_apart():
    for fig in (
        plotting.plot_regimes(classifier().estimators_[1]),
        plotting.plot_segmentation(classifier(), X, 1),
    ):
        assert channels_of(fig)[:2] == [5, 17]
        assert fig.get_suptitle() == note("best tell the regimes apart")


def test_channels_that_were_asked_for_are_all_drawn_without_a_note():
    _, axes = plt.subplots(30, figsize=(6, 30))
    for options in {"channel": range(30)}, {"axes": axes}:
        fig = plotting.plot_components(classifier(), label=0, **options)
        assert channels_of(fig) == list(range(30))
        assert not fig.get_suptitle()


def test_the_note_leaves_the_users_figure_its_own_heading():
    fig, ax = plt.subplots()
    fig.suptitle("mine")
    plotting.plot_components(classifier(), label=0, ax=ax)
    assert fig.get_suptitle() == "mine"
    assert "6 of 30 channels" in fig.axes[1].texts[0].get_text()
