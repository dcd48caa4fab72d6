"""The shells as three dipoles in a uniform sphere, for which there is a closed form.

Berg and Scherg (1994): a dipole at r looks like dipoles at μₖr with moments scaled by λₖ.
"""

import numpy as np

from dsp.arrays import Floats
from dsp.kernel import kernel
from dsp.sources.head import HeadSettings, shell_gains
from dsp.tabled import tabled

Vector = tuple[float, float, float]


@tabled
def berg_parameters(head: HeadSettings) -> Floats:
    """Return the μₖ and, below them, the λₖ that best match the series at the brain's surface."""
    from scipy.optimize import least_squares

    gains = shell_gains(head)
    orders = np.arange(len(gains))[:, None]
    weights = head.brain_radius**orders

    def match(depths: Floats) -> tuple[Floats, Floats]:
        powers = weights * depths**orders
        wanted = weights[:, 0] * gains
        sizes = np.linalg.lstsq(powers, wanted)[0]
        return sizes, powers @ sizes - wanted

    depths = least_squares(lambda mu: match(mu)[1], (0.9, 0.6, -0.2), bounds=(-1, 1), gtol=1e-14).x
    return np.array([depths, match(depths)[0]])


@kernel(fast=True)
def potentials(sites: Floats, berg: Floats, position: Vector, moment: Vector, out: Floats) -> None:
    """Fill `out` with the lead field, then how the potentials of `moment` change with position.

    `sites` is shaped (3, electrodes) and `out` has at least six such rows.
    """
    px, py, pz = position
    qx, qy, qz = moment
    p_q, p_p = px * qx + py * qy + pz * qz, px * px + py * py + pz * pz
    out[:6].fill(0.0)
    for k in range(berg.shape[1]):
        mu, size = berg[0, k], berg[1, k]
        for e in range(sites.shape[1]):
            # The field is the gradient of 2/d − log f, with d the distance to the site and
            # f = 1 − site·position + d. The slope is that function's Hessian times the moment.
            ex, ey, ez = sites[0, e], sites[1, e], sites[2, e]
            site_p, site_q = ex * px + ey * py + ez * pz, ex * qx + ey * qy + ez * qz
            d = np.sqrt(1 - 2 * mu * site_p + mu * mu * p_p)
            f = 1 - mu * site_p + d
            over_both = 1 / (d * f)
            over_d, over_f = f * over_both, d * over_both
            radial = 2 * over_d**3 + over_both
            offset_q = site_q - mu * p_q
            bend = (site_q + offset_q * over_d) * over_f**2
            spread = offset_q * over_d**3 * (6 * over_d**2 + over_f) + bend * over_d

            field_site, field_p = size * (radial + over_f), size * mu * radial
            out[0, e] += field_site * ex - field_p * px
            out[1, e] += field_site * ey - field_p * py
            out[2, e] += field_site * ez - field_p * pz
            slope_site, slope_p = size * mu * (spread + bend), size * mu * mu * spread
            out[3, e] += slope_site * ex - slope_p * px - field_p * qx
            out[4, e] += slope_site * ey - slope_p * py - field_p * qy
            out[5, e] += slope_site * ez - slope_p * pz - field_p * qz
