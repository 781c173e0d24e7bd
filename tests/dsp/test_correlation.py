import numpy as np
import pytest

from dsp.compiled import kernel
from dsp.correlation import add_products


@kernel
def add(signal, shape, products):
    add_products(signal, shape, products)


@pytest.mark.parametrize("shifts", [1, 15, 16, 17, 51])
def test_products_are_added_at_every_shift_and_nothing_beyond_the_signal_counts(shifts):
    rng = np.random.default_rng(0)
    signal, shape = rng.normal(size=shifts + 41), rng.normal(size=42)
    products = np.ones(shifts + 1)
    add(np.append(signal, np.full(16, np.nan))[: len(signal)], shape, products[:-1])
    np.testing.assert_allclose(products, [*(1 + np.correlate(signal, shape)), 1])
