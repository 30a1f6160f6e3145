import numpy as np
import pytest

from fsa.modal.products import dot


@pytest.mark.parametrize(
    "shapes", [((3, 4), (4, 5)), ((4,), (4, 5)), ((3, 4), (4,)), ((4,), (4,)), ((3, 0), (0, 2))]
)
@pytest.mark.parametrize("layout", [np.ascontiguousarray, np.asfortranarray, lambda array: array[::-1]])
@pytest.mark.parametrize("factors", [(1, 1), (1, 1 + 2j), (1j, 1), (2 - 1j, 1j)])
def test_dot_is_the_matrix_product(shapes, layout, factors):
    rng = np.random.default_rng(0)
    a, b = (layout(factor * rng.normal(size=shape)) for shape, factor in zip(shapes, factors, strict=True))
    np.testing.assert_allclose(dot(a, b), a @ b, rtol=1e-12, strict=True)
