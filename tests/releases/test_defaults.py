"""A default fit offers what those of the releases did, in form and in meaning."""

import json
from functools import cache

import pytest
from releases.cases import CASES
from releases.defaults import TIMINGS, form
from releases.record import FOLDER

RECORDS = {
    version: json.loads((FOLDER / f"{version}.defaults.json").read_text())
    for version in ("0.1.0", "0.2.0", "0.3.0", "0.4.0")
}


def promised(name, old):
    """Return the form that holds where the releases differ; see docs/upgrading.rst."""
    if name == "outlines_":
        return {"list of": "MixRHLP"}
    if name == "correlation_":
        return "NoneType"  # of these curves, whose noise is white
    if name == "selection_":
        counts = "n_components", "n_regimes", "degree", "n_curves", "n_parameters"
        columns = old["DataFrame"]
        return {"DataFrame": columns | {key: "int" for key in counts if key in columns}}
    return old


def lost(old, new):
    """Return the part of an old form that a new one lacks, or None."""
    if not (isinstance(old, dict) and isinstance(new, dict)):
        return None if old == new else (old, new)
    parts = {key: lost(each, new.get(key)) for key, each in old.items()}
    return {key: part for key, part in parts.items() if part} or None


def test_a_form_may_gain_columns_but_not_lose_or_retype_them():
    old = {"DataFrame": {"size": "int"}}
    assert lost(old, {"DataFrame": {"size": "int", "more": "float"}}) is None
    assert lost(old, {"DataFrame": {"size": "float"}})
    assert lost(old, {"DataFrame": {}})
    assert lost(old, "NoneType")


@pytest.mark.filterwarnings("ignore:EM did not converge", "ignore:The search for")
@pytest.mark.parametrize("timing", TIMINGS)
@pytest.mark.parametrize("kind", CASES)
def test_every_member_keeps_its_type_dimensions_and_meaning(kind, timing):
    case, faults, n_checked = CASES[kind](kind, timing), {}, 0
    value_of = cache(case.value)
    for version, record in RECORDS.items():
        for key, (old, was_meant) in record.items():
            owner, _, name = key.partition(": ")
            if owner != f"{kind}, {timing}":
                continue
            value, n_checked = value_of(name), n_checked + 1
            if part := lost(promised(name, old), form(value)):
                faults[version, name] = part
            elif was_meant and not case.holds(name, value):
                faults[version, name] = "its meaning"
    assert n_checked >= min(len(case.public_members()), 6)
    assert faults == {}
