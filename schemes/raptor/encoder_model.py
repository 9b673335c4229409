"""The rate-distortion model of the three layers (section 3). Any units will do, if they agree."""

from dataclasses import dataclass

import numpy as np

from schemes.raptor.layers import Floats


@dataclass(frozen=True)
class LayerModel:
    """θ, R_0 and D_0 of one layer, and the weights ``c`` of the layers below it: (), (c1,) or (c2, c3)."""

    theta: float
    r0: float
    d0: float
    c: tuple[float, ...] = ()

    def distortion(self, rates: Floats) -> Floats:
        """Eqs. 2-4: D = θ / (R + Σ c·R_below - R_0) + D_0, for rates (..., layers)."""
        below = len(self.c)
        effective = rates[..., below] + rates[..., :below] @ np.array(self.c) - self.r0
        return np.asarray(self.theta / np.maximum(effective, 1e-6) + self.d0)


def fit_layer(layer: int, rates: Floats, distortions: Floats) -> LayerModel:
    """Fit a layer's model to rates (n, layers) and its distortions (n,) by Levenberg-Marquardt.

    The errors minimised are relative, as are those that the paper reports.
    """
    from scipy.optimize import least_squares

    rate, distortion = float(rates[:, layer].mean()), float(distortions.mean())
    if not rate or not distortions.all():  # an empty layer, or pictures so plain that they are coded exactly
        return LayerModel(0.0, 0.0, distortion, (0.0,) * layer)

    def model(x: Floats) -> LayerModel:
        theta, r0, d0, *c = x.tolist()
        return LayerModel(theta * rate * distortion, r0 * rate, d0 * distortion, tuple(c))

    def errors(x: Floats) -> Floats:
        return model(x).distortion(rates) / distortions - 1

    return model(least_squares(errors, [1.0, 0.0, 0.0, *[0.3] * layer], method="lm").x)


def fit_error(model: LayerModel, rates: Floats, distortions: Floats) -> float:
    """The mean relative difference between a model and its samples."""
    return float(np.mean(np.abs(model.distortion(rates) - distortions) / np.maximum(distortions, 1)))
