import numpy as np
import pytest
from scipy.interpolate import Akima1DInterpolator, PchipInterpolator

from reports.bd.interpolation import integrate


def reference(x, y, low, high, method):
    if method == "cubic" or len(x) == 2:
        area = np.polynomial.Polynomial.fit(x, y, min(3, len(x) - 1)).integ()
        return area(high) - area(low)
    return {"pchip": PchipInterpolator, "akima": Akima1DInterpolator}[method](x, y).integrate(low, high)


@pytest.mark.parametrize("method", ["pchip", "akima", "cubic"])
@pytest.mark.parametrize("points", [2, 3, 4, 5, 9])
def test_integrals_equal_those_of_scipy_and_numpy(method, points):
    generator = np.random.default_rng(points)
    x = np.cumsum(generator.uniform(0.05, 2, (90, points)), axis=1)
    y = generator.normal(size=x.shape)
    y[:30] = np.cumsum(np.abs(y[:30]), axis=1)
    y[30:60] = np.round(y[30:60])  # with flat stretches
    low, high = np.sort(generator.uniform(x[:, 0], x[:, -1], (2, len(x))), axis=0)
    expected = [reference(*case, method) for case in zip(x, y, low, high, strict=True)]
    np.testing.assert_allclose(integrate(x, y, low, high, method), expected, atol=1e-8)
