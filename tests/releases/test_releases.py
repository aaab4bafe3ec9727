"""A program written against a release keeps working."""

import json
from functools import cache

import pytest
from numpy.testing import assert_allclose
from releases.record import FOLDER, FORMS, MODELS, curves, interface, results
from sklearn.base import clone

import skfda_mixrhlp

# Defaults that were changed on purpose, in a way that keeps the released calls' sense.
NEW_DEFAULTS = {("skfda_mixrhlp.MixRHLP", "noise"): "None"}


@pytest.fixture(params=["0.1.0", "0.2.0", "0.3.0", "0.4.0"])
def release(request):
    return json.loads((FOLDER / f"{request.param}.json").read_text())


def section(release, title):
    prefix = f"{title}: "
    return {
        key.removeprefix(prefix): value
        for key, value in release.items()
        if key.startswith(prefix)
    }


@cache
def default_fit(kind):
    return getattr(skfda_mixrhlp, kind)().fit(*curves("grid"))


@cache
def results_today(name, form):
    return results(clone(MODELS[name]), form)


def test_every_released_call_still_binds(release):
    today, released = interface(), section(release, "interface")
    assert set(released) <= set(today)
    for name, old in released.items():
        if old is None:
            continue
        old = [[p, kind, NEW_DEFAULTS.get((name, p), value)] for p, kind, value in old]
        known = {parameter for parameter, _, _ in old}
        assert [each for each in today[name] if each[0] in known] == old, name
        for place, (parameter, kind, default) in enumerate(today[name]):
            if parameter not in known:
                assert "_empty" not in default, (name, parameter)
                later = [k for p, k, _ in today[name][place:] if p in known]
                assert kind == "KEYWORD_ONLY" or set(later) <= {"KEYWORD_ONLY"}


def test_every_released_member_is_there_after_a_default_fit(release):
    for kind, members in section(release, "members").items():
        model = default_fit(kind)
        assert [name for name in members if not hasattr(model, name)] == []


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("name", MODELS)
def test_named_models_give_the_released_results(release, name, form):
    found = results_today(name, form)
    # These two stop on a flat ridge, where the release itself varies by processor.
    tolerance = 2e-3 if "correlated" in name or name == "cem" else 1e-5
    for key, expected in release[f"results: {name}, {form}"].items():
        assert_allclose(found[key].ravel(), expected, tolerance, tolerance, err_msg=key)
