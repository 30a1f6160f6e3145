"""The paper's modal form, for units that are multiples of one on a symmetric network (its Assumption 1)."""

import numpy as np
from scipy import linalg
from scipy.linalg import blas

from fsa.modal.curves import Curves
from fsa.modal.expansion import Expansion, require_ordinary
from fsa.modal.exponentials import SummedCurves
from fsa.modal.hidden import without_hidden_states
from fsa.modal.products import dot
from fsa.modal.spectral import decompose
from fsa.modal.state_matrices import System, has_integrator, merged_governors, static_gain, unit_system
from fsa.modal.swing import SwingCurves
from fsa.modal.terms import Terms
from fsa.model.checks import Array
from fsa.model.limits import MAX_MODAL_NODES, require_within
from fsa.model.models import NetworkModel
from fsa.model.units import Unit

_ROUNDING = 1e-13  # relative differences up to this are rounding; anything larger is real
_DROWNED = 1e-9  # eigenvalues below this share of the largest have lost most of their digits
_RINGING = 1.1  # times the critical stiffness; a mode's two exponentials then cancel little


def proportions(model: NetworkModel) -> Array | None:
    """The r_i of Assumption 1, with a mean of 1, or None if the units are not proportional."""
    if model.responses:
        return None
    if model.swing_only:
        sizes = model.inertia
        shapes = model.damping / sizes
    else:
        sizes = np.array([(unit.inertia, *unit.higher)[-1] for unit in model.units])
        signatures = [_signature(unit, size) for unit, size in zip(model.units, sizes, strict=True)]
        if len({tuple(map(len, signature)) for signature in signatures}) > 1:
            return None
        shapes = np.array([np.concatenate(signature) for signature in signatures])
    alike = (np.abs(shapes - shapes[0]) <= _ROUNDING * np.abs(shapes[0])).all()
    return sizes / sizes.mean() if alike else None


def _signature(unit: Unit, size: float) -> list[Array]:
    """The unit's coefficients, free of its rating."""
    polynomial = np.array([unit.damping, unit.inertia, *unit.higher]) / size
    return [polynomial, *(np.append(top / size, poles) for top, poles in merged_governors(unit))]


def is_symmetric(coupling: Array) -> bool:
    if linalg.issymmetric(coupling):
        return True
    gaps = coupling - coupling.T
    sizes = np.abs(coupling.diagonal())
    np.abs(gaps, out=gaps)
    # Rows and columns alike: a gap must be small beside the weaker of its two nodes.
    return bool((gaps.max(axis=1) <= _ROUNDING * sizes).all())


def proportional_expansion(model: NetworkModel, ratios: Array, summed: bool = False) -> Expansion:
    """Lemma 1: G(t) = W diag(h_k(t)) Wᵀ, with W = R^-½ V. With `summed`, h_k is a sum of exponentials."""
    advice = "Aggregate units, or ask for the nadir alone: that needs no modes, unless many nodes come close."
    require_within(len(ratios), MAX_MODAL_NODES, "nodes to decompose", 48.0 * len(ratios) ** 2, advice)
    eigenvalues, shapes = _network_modes(model, ratios)
    unit = model.units[0].scaled(1 / ratios[0])
    # κ damps every mode but the common one, which is the centre of inertia's.
    extra = np.full(eigenvalues.size, model.oscillation_damping * unit.inertia)
    extra[0] *= model.grounded
    curves: Curves
    if model.swing_only and not summed:
        curves, error, doubt = SwingCurves(eigenvalues, unit.inertia, unit.damping + extra), 0.0, 0.0
    else:
        curves, error, doubt = _unit_curves(unit, eigenvalues, extra)
    scale = 1 / np.sqrt(ratios)
    error *= scale.max() ** 2
    if model.input_map is None:
        return Expansion(shapes, curves, shapes.T, error, scale, doubt)
    error *= linalg.norm(model.input_map.ravel())
    return Expansion(shapes, curves, dot(shapes.T, model.input_map), error, doubt=doubt)


def _network_modes(model: NetworkModel, ratios: Array) -> tuple[Array, Array]:
    """The λ_k of the paper's (11), and W = R^-½ V. Without an infinite bus λ_1 is exactly 0."""
    scale = 1 / np.sqrt(ratios)
    scaled = model.coupling * scale
    scaled *= scale[:, None]
    scaled = scaled.T  # symmetric, and now in the order that LAPACK works on in place
    require_ordinary("The strongest line weight", np.abs(scaled.diagonal()).max(), "p.u./s")
    common = np.sqrt(ratios / ratios.sum())
    if not model.grounded:
        # Shifting the known v_1 away keeps rounding from mixing it with the modes of weak ties.
        shift = float(np.median(np.abs(scaled.diagonal()))) or 1.0
        scaled = blas.dsyr(-shift, common, lower=True, a=scaled, overwrite_a=True)
    eigenvalues, shapes = linalg.eigh(scaled, driver="evd", overwrite_a=True, check_finite=False)
    if not model.grounded:
        at = int(np.abs(dot(common, shapes)).argmax())
        eigenvalues[at], shapes[:, at] = eigenvalues[0], shapes[:, 0]
        eigenvalues[0], shapes[:, 0] = 0.0, common
    shapes *= scale[:, None]
    if not model.grounded:
        for mode in np.flatnonzero(np.abs(eigenvalues) < _DROWNED * eigenvalues.max())[1:]:
            eigenvalues[mode] = _edge_energy(model.coupling, shapes[:, mode])
    return eigenvalues, shapes


def _edge_energy(coupling: Array, shape: Array) -> float:
    """The Rayleigh quotient wᵀ L_B w, summed edge by edge so that nothing cancels."""
    gaps = shape[:, None] - shape
    return -0.5 * float(blas.ddot(coupling.ravel(), np.square(gaps, out=gaps).ravel()))


def _unit_curves(unit: Unit, eigenvalues: Array, extra_damping: Array) -> tuple[Curves, float, float]:
    """The h_k of the paper's (16) for any g_o: the step response of g_o on a spring λ_k.

    The `error` and the `doubt` of an `Expansion` come with them.
    """
    a, b, c = unit_system(unit)
    order = len(a)
    sprung = System(np.pad(a, (0, 1)), np.pad(b, ((0, 1), (0, 0))), np.pad(c, ((0, 0), (0, 1))))
    sprung.a[order, 0] = 1.0
    modes = []
    for eigenvalue, extra in zip(eigenvalues, extra_damping, strict=True):
        if order == 1 and (ringing := _ringing_term(unit, eigenvalue, extra)):
            modes.append(ringing)
            continue
        sprung.a[:order, 0] = a[:, 0] - extra * b[:, 0]
        sprung.a[:order, order] = -eigenvalue * b[:, 0]
        system = sprung if eigenvalue else System(sprung.a[:order, :order], b, c)
        if has_integrator([unit]):
            modes.append(decompose(without_hidden_states(system)[0]))
        else:
            modes.append(decompose(system, regular=bool(eigenvalue or static_gain(unit))))
    terms = Terms.joined(modes)
    owners = np.repeat(np.arange(len(modes)), [mode.powers.size for mode in modes])
    curves = SummedCurves(terms.curves, terms.left[0] * terms.right[:, 0], owners)
    return curves, max(mode.error for mode in modes), max(mode.doubt for mode in modes)


def _ringing_term(unit: Unit, eigenvalue: float, extra_damping: float) -> Terms | None:
    """A swing unit's h_k in closed form, where it is far enough from critical damping for that."""
    decay = (static_gain(unit) + extra_damping) / (2 * unit.inertia)
    natural = eigenvalue / unit.inertia
    if natural <= _RINGING * decay**2:
        return None
    pole = np.array([complex(-decay, np.sqrt(natural - decay**2))])
    weight = pole / (1j * unit.inertia * pole.imag)
    return Terms(pole, np.zeros(1, np.intp), weight[None], np.ones((1, 1)))
