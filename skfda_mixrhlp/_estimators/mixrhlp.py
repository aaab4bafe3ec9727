"""The mixture of regressions with hidden logistic processes."""

from functools import partial
from typing import Any, Self

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from skfda.representation import FDataBasis, FDataGrid

from .._basis import RHLPBasis
from .._engine.data import RaggedCurves, Scaling
from .._engine.paper import STEPS, Fit, Sizes
from .._input import Domain, arguments
from .._input.given_parameters import read_parameters
from .._output import representation
from .._output.per_curve import Assigner
from .._output.projection import project
from .._typing import Floats, Ints
from .curve_output import CurveTransformerMixin
from .docstrings import documented
from .future import FutureMixin
from .mixture import BaseCurveMixture


@documented
class MixRHLP(
    FutureMixin,
    CurveTransformerMixin,
    BaseCurveMixture,
    auto_wrap_output_keys=None,  # type: ignore[call-arg]
):
    """Cluster curves, and cut each cluster into polynomial regimes.

    Each component passes from one regime to the next through a logistic process,
    the gate, so its changes may be abrupt or smooth.

    Parameters
    ----------
    $components
        $gaps
    $regimes
    noise : {"auto", "independent", "correlated"} or None, default=None
        "auto" learns whether curves differ in level and gain, wander, or have bad
        readings, so that none of these is taken for a component or a regime.
        "independent" is the paper's model. "correlated" adds smooth random effects
        and serial correlation to it. None is "independent" if all sizes are named,
        and "auto" if any is not, or if cycles are `complete` or their phases given.
    $timing
    $complete
    $algorithm

    Attributes
    ----------
    $mixture_attributes

    See Also
    --------
    MixRHLPClassifier : One such model for each label.
    RegressionMixture : Components without regimes, on any basis.

    Examples
    --------
    >>> from skfda_mixrhlp import MixRHLP, datasets
    >>> fd, y = datasets.make_regime_curves(120, random_state=0)
    >>> model = MixRHLP(random_state=0).fit(fd[y == 0])
    >>> model.n_components_, model.n_regimes_.tolist(), model.degree_
    (3, [3, 3, 3], 0)
    >>> sorted(model.change_points_.round(1).values.tolist())[0]
    [0.2, 0.5]
    """

    _is_anchored = False  # while a registration fits it

    def __init__(
        self,
        n_components: int | str | range = "auto",
        n_regimes: int | str | range | list[int] = "auto",
        degree: int | str | range = "auto",
        *,
        gate_degree: int = 1,
        variance: str = "regime",
        noise: str | None = None,
        timing: str = "auto",
        complete: bool = False,
        algorithm: str = "em",
        criterion: str = "bic",
        n_init: int = 3,
        max_iter: int = 1000,
        tol: float = 1e-5,
        random_state: Any = None,
        n_jobs: int | None = None,
        verbose: int = 0,
    ) -> None:
        self.n_components = n_components
        self.n_regimes = n_regimes
        self.degree = degree
        self.gate_degree = gate_degree
        self.variance = variance
        self.noise = noise
        self.timing = timing
        self.complete = complete
        self.algorithm = algorithm
        self.criterion = criterion
        self.n_init = n_init
        self.max_iter = max_iter
        self.tol = tol
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose

    @classmethod
    def from_parameters(
        cls,
        *,
        weights: ArrayLike,
        gate: ArrayLike,
        coefficients: ArrayLike,
        variances: ArrayLike,
        grid_points: ArrayLike,
    ) -> Self:
        """Make a ready model from the paper's parameters.

        Regimes are put in time order. A component with fewer regimes than the
        others has NaN for the absent ones.

        Parameters
        ----------
        weights : array of shape (n_components,)
        gate : array of shape (n_components, n_regimes, gate_degree + 1)
            In rising powers of time.
        coefficients : array of shape (n_components, n_regimes, degree + 1)
            In rising powers of time. Vector-valued curves add an axis of channels.
        variances : array of shape (n_components, n_regimes[, n_channels, n_channels])
        grid_points : array of shape (n_times,)
            The times of samples and results.

        Returns
        -------
        MixRHLP
            It has no training curves, so its ``labels_`` and ``selection_`` are
            empty and its ``log_likelihood_`` is NaN.

        Examples
        --------
        >>> model = MixRHLP.from_parameters(
        ...     weights=[1],
        ...     gate=[[[40, -10], [0, 0]]],
        ...     coefficients=[[[1], [3]]],
        ...     variances=[[0.1, 0.1]],
        ...     grid_points=range(11),
        ... )
        >>> round(model.change_points_.item(), 6)
        4.0
        """
        parameters, scaling, domain = read_parameters(
            weights, gate, coefficients, variances, grid_points
        )
        fit = Fit.given(parameters, scaling, scaling.times(domain.grid))
        n_components, n_regimes, degree = fit.size
        model = cls(
            n_components,
            list(n_regimes) if isinstance(n_regimes, tuple) else n_regimes,
            degree,
            gate_degree=parameters.gate.shape[2] - 1,
        )
        return model._adopt(fit, domain)

    @documented
    def fit(
        self,
        X: Any,
        y: None = None,
        sample_weight: Any = None,
        *,
        phase_starts: Any = None,
    ) -> Self:
        """Choose the sizes, and estimate the parameters.

        Parameters
        ----------
        $X
        $mixture_weights
        $phase_starts

        Returns
        -------
        self
        """
        return self._fit_cycles(X, sample_weight, phase_starts)

    def fit_predict(
        self,
        X: Any,
        y: None = None,
        sample_weight: Any = None,
        *,
        phase_starts: Any = None,
    ) -> Ints:
        """Fit, and return each curve's most probable component, (n_curves,)."""
        # A subclass's `fit` need not know of phase starts.
        given = {} if phase_starts is None else {"phase_starts": phase_starts}
        return self.fit(X, None, sample_weight, **given)._fit.labels.copy()

    @property
    def n_regimes_(self) -> Ints:
        """The number of regimes of each component."""
        return self._fitted.parameters.n_regimes.copy()

    @property
    def degree_(self) -> int:
        """The degree of the polynomials."""
        return self._fitted.size.degree

    @property
    def bases_(self) -> list[RHLPBasis]:
        """The basis of each component."""
        return representation.bases(self._fitted, self._domain)

    @property
    def mean_functions_(self) -> list[FDataBasis]:
        """Each component's mean curve in its basis, to evaluate at any time."""
        return representation.mean_functions(self._fitted, self._domain)

    @property
    def correlation_(self) -> xr.Dataset | None:
        """The correlated noise; None if the noise is independent.

        A curve deviates from its mean by the ``random_effects`` (factor, time)
        times standard normal numbers, plus the regimes' noise. A ``serial_share``
        of that noise has the correlation ``exp(-lag / serial_range)``, with lags in
        seconds for datetimes. The rest is white. Under automatic noise these are the
        level and the wander; any gain, timing and outliers are in ``variation_``.
        """
        return representation.correlation_dataset(self._fitted, self._domain)

    def transform(self, X: Any) -> FDataGrid | Floats:
        """Denoise each curve by projecting it on its component's basis.

        Jumps are kept, and gaps are filled in. Before a curve's first reading and
        after its last nothing is extrapolated: there it is its component's mean
        curve, with each regime moved to the level at which the curve showed it; a
        complete cycle holds its last value.
        Under individual timing the basis follows each curve's warping. Bad readings
        are left out, if the noise expects any.

        Returns
        -------
        FDataGrid
            On the grid of `X`. A bare array, which has no grid, gives an array of
            its own shape, as scikit-learn's transformers do.
        """
        curves, layout = self._read(X)
        domain = layout.domain
        times = domain.grid if isinstance(curves, RaggedCurves) else curves.times
        function = partial(project, self._fit, self.bases_, self._domain.grid, times)
        values = self._per_curve(function, curves, self._fit.scaling)
        return self._as_output(values, times, X, layout)

    def _sizes(self) -> Sizes:
        return arguments.sizes(self.n_components, self.n_regimes, self.degree)

    @property
    def _noise(self) -> str:
        if self.noise is not None:
            return arguments.option("noise", self.noise, list(STEPS))
        sizes = [self.n_regimes, self.degree]
        if not isinstance(self.n_regimes, list | tuple | np.ndarray):
            sizes.append(self.n_components)  # a list of regimes would settle it
        has_free_size = any(isinstance(size, str) for size in sizes)
        return (
            "auto"
            if has_free_size or arguments.flag("complete", self.complete)
            else "independent"
        )

    @property
    def _expects_outliers(self) -> bool:
        return self._noise == "auto"

    def _model_settings(
        self, domain: Domain, scaling: Scaling, n_phases: int | None
    ) -> dict[str, Any]:
        variance = arguments.option("variance", self.variance, ["regime", "shared"])
        gate_degree = arguments.integer("gate_degree", self.gate_degree)
        timing = arguments.option(
            "timing", self.timing, ["auto", "common", "individual"]
        )
        is_complete = arguments.flag("complete", self.complete)
        sizes = self._sizes()
        noise = self._noise
        needs = {
            'timing="individual"': timing == "individual",
            "complete=True": is_complete,
            "phase_starts": n_phases is not None,
        }
        if gate_degree == 0 and any(needs.values()):
            raise ValueError(
                f"{max(needs, key=needs.__getitem__)} needs regimes that follow one "
                "another, and with gate_degree=0 none does. Use gate_degree=1."
            )
        if n_phases is not None:
            sizes = arguments.sizes_for_phases(sizes, timing, n_phases)
            noise = self.noise or "auto"
            timing = "individual"
        if timing == "auto" and noise != "auto" and not is_complete:
            timing = "common"
        return {
            "sizes": sizes,
            "design": None,
            "gate_degree": gate_degree,
            "shared_variance": variance == "shared",
            "steps": STEPS[noise],
            "noise": noise,
            "timing": timing,
            "is_anchored": self._is_anchored,
            "is_complete": is_complete,
        }

    def _fits_and_classes(self) -> tuple[list[Fit], None]:
        return [self._fitted], None

    @property
    def _assigner(self) -> Assigner:
        return Assigner([self._fitted])
