"""The paper's equations, written plainly, to test and time the package against.

Parameters are dicts laid out as the arguments of `MixRHLP.from_parameters`.
"""

import numpy as np
from scipy.optimize import minimize
from scipy.special import log_softmax, logsumexp, softmax
from scipy.stats import multivariate_normal


def parameters_of(model):
    names = "weights", "gate", "coefficients", "variances"
    found = {name: np.asarray(getattr(model, f"{name}_")) for name in names}
    return found | {"grid_points": model.mean_curves_.grid_points[0]}


def powers(t, count):
    return np.vander(t, count, increasing=True).T


def log_gate(p):
    gate = np.asarray(p["gate"])
    return log_softmax(gate @ powers(p["grid_points"], gate.shape[2]), axis=1)


def regime_curves(p):
    beta = np.asarray(p["coefficients"])
    return beta @ powers(p["grid_points"], beta.shape[2])


def log_terms(p, X):
    """Log of pi_kr(t_j) N(x_ij), as (i, k, r, j); the gate alone where x is NaN."""
    variances = np.asarray(p["variances"])[..., None]
    errors = X[:, None, None] - regime_curves(p)
    normal = -0.5 * (np.log(2 * np.pi * variances) + errors**2 / variances)
    return log_gate(p) + np.nan_to_num(normal)


def component_log_densities(p, X):
    return logsumexp(log_terms(p, X), axis=2).sum(axis=2)


def log_density(p, X):
    return logsumexp(component_log_densities(p, X) + np.log(p["weights"]), axis=1)


def e_step(p, X):
    """Return gamma (i, k), gamma times tau (i, k, r, j) and the log-likelihood."""
    terms = log_terms(p, X)
    points = logsumexp(terms, axis=2, keepdims=True)
    joint = points.sum(axis=(2, 3)) + np.log(p["weights"])
    gamma = softmax(joint, axis=1)
    weights = gamma[..., None, None] * np.exp(terms - points)
    return gamma, weights * ~np.isnan(X)[:, None, None], logsumexp(joint, axis=1).sum()


def m_step(p, X, gamma, weights):
    X, t = np.nan_to_num(X), p["grid_points"]
    design = powers(t, np.shape(p["coefficients"])[2])
    counts = weights.sum(axis=0)
    gram = np.einsum("krj,aj,bj->krab", counts, design, design)
    moments = np.einsum("ikrj,ij->krj", weights, X) @ design.T
    beta = np.linalg.solve(gram, moments[..., None])[..., 0]
    squares = (weights * (X[:, None, None] - beta @ design) ** 2).sum(axis=(0, 3))
    return {
        "weights": gamma.mean(axis=0),
        "gate": np.array(
            [fit_gate(w, c, t) for w, c in zip(p["gate"], counts, strict=True)]
        ),
        "coefficients": beta,
        "variances": squares / counts.sum(axis=2),
        "grid_points": t,
    }


def fit_gate(start, counts, t):
    shape = np.shape(start)
    design = powers(t, shape[1])

    def loss(w):
        logs = log_softmax(w.reshape(shape) @ design, axis=0)
        slope = (np.exp(logs) * counts.sum(axis=0) - counts) @ design.T
        return -(counts * logs).sum(), slope.ravel()

    found = minimize(loss, np.ravel(start), jac=True, method="BFGS").x.reshape(shape)
    return found - found[-1]


def vector_log_density(p, curve):
    """Log density of one curve (time, channel), some of whose values may be NaN."""
    gate, beta = log_gate(p), np.asarray(p["coefficients"])
    means = np.einsum("krac,aj->krjc", beta, powers(p["grid_points"], beta.shape[2]))
    terms = gate.copy()
    for k, r, j in np.ndindex(gate.shape):
        seen = ~np.isnan(curve[j])
        if seen.any():
            covariance = p["variances"][k, r][np.ix_(seen, seen)]
            normal = multivariate_normal(means[k, r, j, seen], covariance)
            terms[k, r, j] += normal.logpdf(curve[j, seen])
    return logsumexp(logsumexp(terms, axis=1).sum(axis=1) + np.log(p["weights"]))


def random_parameters(rng, n_components, n_regimes, degree, n_times, n_channels=None):
    """Draw parameters whose regimes are in time order."""
    shape = (n_components, n_regimes)
    gate = rng.normal(0, 4, (*shape, 2))
    gate[..., 1].sort(axis=1)
    p = {
        "weights": rng.dirichlet(np.full(n_components, 5)),
        "gate": gate - gate[:, -1:],
        "coefficients": rng.normal(0, 0.5, (*shape, degree + 1)),
        "variances": rng.uniform(0.5, 2, shape),
        "grid_points": np.sort(rng.uniform(-1, 2, n_times)),
    }
    if n_channels:
        roots = rng.normal(size=(*shape, n_channels, n_channels))
        p["variances"] = roots @ roots.mT + np.eye(n_channels)
        p["coefficients"] = rng.normal(size=(*shape, degree + 1, n_channels))
    return p
