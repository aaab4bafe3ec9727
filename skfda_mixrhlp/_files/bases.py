"""scikit-fda bases as JSON, through their public constructors."""

from typing import Any

import numpy as np
from skfda.representation import FDataBasis, FDataGrid
from skfda.representation.basis import (
    Basis,
    BSplineBasis,
    ConstantBasis,
    CustomBasis,
    FourierBasis,
    MonomialBasis,
)
from skfda.representation.extrapolation import extrapolation_methods
from skfda.representation.interpolation import SplineInterpolation

from .._basis import RHLPBasis
from .._input.arguments import integer
from .._typing import Floats

_NAMES = {
    MonomialBasis: "MonomialBasis",
    BSplineBasis: "BSplineBasis",
    FourierBasis: "FourierBasis",
    ConstantBasis: "ConstantBasis",
    RHLPBasis: "RHLPBasis",
    CustomBasis: "CustomBasis",
}


def is_basis(value: Any) -> bool:
    """Tell whether JSON describes a basis."""
    return isinstance(value, dict) and value.get("type") in _NAMES.values()


def encode_basis(basis: Basis) -> dict[str, Any]:
    """Return what `json` can write; raise TypeError for a basis of another kind."""
    name = _NAMES.get(type(basis))
    if name is None or basis.dim_domain != 1:
        raise TypeError(
            f"a model file cannot hold this {type(basis).__name__}, only a "
            f"{', '.join(_NAMES.values())} of time alone"
        )
    span = tuple(basis.domain_range[0]) if basis.is_domain_range_fixed() else None
    encoded: dict[str, Any] = {
        "type": name,
        "domain_range": span and [float(end) for end in span],
        "n_basis": int(basis.n_basis),
    }
    if name == "BSplineBasis":
        is_even = basis.knots == BSplineBasis(span, basis.n_basis, basis.order).knots
        knots = None if is_even else [float(knot) for knot in basis.knots]
        encoded |= {"order": int(basis.order), "knots": knots}
    elif name == "FourierBasis":
        # A period that was not given follows the domain.
        wider = basis.copy(domain_range=(0, 2 * abs(basis.period)))
        encoded["period"] = (
            float(basis.period) if wider.period == basis.period else None
        )
    elif name == "RHLPBasis":
        encoded |= {"gate": basis.gate.tolist(), "degree": int(basis.degree)}
        encoded |= {"origin": float(basis.origin), "scale": float(basis.scale)}
        if decode_basis(encoded) != basis:
            raise TypeError("a model file cannot hold the derivative of an RHLPBasis")
    elif name == "CustomBasis":
        encoded["functions"] = _encode_functions(basis.fdata)
    return encoded


def decode_basis(value: dict[str, Any]) -> Basis:
    """Undo `encode_basis`."""
    span = value["domain_range"]
    n_basis = integer("n_basis", value["n_basis"])
    match value["type"]:
        case "MonomialBasis":
            return MonomialBasis(domain_range=span, n_basis=n_basis)
        case "BSplineBasis":
            order = integer("n_basis", value["order"])
            return BSplineBasis(span, n_basis, order, value["knots"])
        case "FourierBasis":
            return FourierBasis(span, n_basis, value["period"])
        case "ConstantBasis":
            return ConstantBasis(span)
        case "RHLPBasis":
            axis = {"origin": value["origin"], "scale": value["scale"]}
            integer("n_basis", len(value["gate"]) * (value["degree"] + 1))
            return RHLPBasis(value["gate"], value["degree"], domain_range=span, **axis)
        case "CustomBasis":
            functions = _decode_functions(value["functions"])
            return CustomBasis(fdata=functions).copy(domain_range=span)
    raise ValueError(f"{value['type']!r} is not a known basis")


def _encode_functions(fdata: Any) -> dict[str, Any]:
    extrapolations = [
        name
        for name, method in extrapolation_methods.items()
        if fdata.extrapolation == method
    ]
    if not extrapolations:
        raise TypeError("a model file can hold only an extrapolation that has a name")
    encoded = {
        "extrapolation": extrapolations[0],
        "dataset_name": fdata.dataset_name,
        "argument_names": list(fdata.argument_names),
        "coordinate_names": list(fdata.coordinate_names),
        "sample_names": list(fdata.sample_names),
    }
    if type(fdata) is FDataBasis:
        return encoded | {
            "basis": encode_basis(fdata.basis),
            "coefficients": fdata.coefficients.tolist(),
            "column_major": bool(np.isfortran(fdata.coefficients)),
        }
    interpolation = getattr(fdata, "interpolation", None)
    if type(fdata) is not FDataGrid or type(interpolation) is not SplineInterpolation:
        raise TypeError(
            "a model file can hold a CustomBasis only over an FDataBasis, or an "
            "FDataGrid with spline interpolation"
        )
    return encoded | {
        "domain_range": [float(end) for end in fdata.domain_range[0]],
        "grid_points": fdata.grid_points[0].tolist(),
        "values": fdata.data_matrix.tolist(),
        "interpolation_order": int(fdata.interpolation.interpolation_order),
        "monotone": bool(fdata.interpolation.monotone),
    }


def _decode_functions(value: dict[str, Any]) -> Any:
    keys = "dataset_name", "argument_names", "coordinate_names", "sample_names"
    shared = {key: value[key] for key in keys}
    shared["extrapolation"] = extrapolation_methods[value["extrapolation"]]
    if "basis" in value:
        # BLAS rounds the two layouts differently.
        coefficients: Floats = np.array(
            value["coefficients"], float, order="F" if value["column_major"] else "C"
        )
        return FDataBasis(decode_basis(value["basis"]), coefficients, **shared)
    return FDataGrid(
        np.array(value["values"], float),
        [np.array(value["grid_points"], float)],
        domain_range=value["domain_range"],
        interpolation=SplineInterpolation(
            value["interpolation_order"], monotone=value["monotone"]
        ),
        **shared,
    )
