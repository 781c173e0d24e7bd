import numpy as np
import pytest

from dsp.compiled import interpreted, kernel
from models.runtime.arcsinh import arcsinh
from models.runtime.dense import apply_layer, apply_sparse_layer, pack, padded, stack

RNG = np.random.default_rng(0)


@kernel
def convolve(layers, inputs, taps, spacing, out):
    return apply_layer(layers, inputs, taps, spacing, out)


@kernel
def convolve_sparse(layers, inputs, taps, spacing, out):
    return apply_sparse_layer(layers, inputs, taps, spacing, out)


@kernel
def arcsinh_of_each(values):
    for i in range(len(values)):
        values[i] = arcsinh(values[i])


@pytest.fixture(params=["compiled", "interpreted"], autouse=True)
def either_way(request):
    if request.param == "compiled":
        yield
    else:
        with interpreted():
            yield


@pytest.mark.parametrize("apply", [convolve, convolve_sparse], ids=["dense", "sparse"])
@pytest.mark.parametrize(
    ("rows", "taps", "width", "outputs"), [(1, 1, 160, 1), (5, 3, 16, 17), (8, 2, 64, 64)]
)
def test_a_layer_is_a_convolution_and_writes_only_its_own_rows(apply, rows, taps, width, outputs):
    weights, bias = RNG.normal(size=(taps, width, outputs)), RNG.normal(size=outputs)
    inputs = RNG.normal(size=(rows + 2 * (taps - 1), width)).astype(np.float32)
    inputs[RNG.random(inputs.shape) < 0.5] = 0
    layer, out = stack([pack(weights, bias, width)]), np.full((rows + 1, padded(outputs)), 7, np.float32)
    assert apply(layer, inputs, taps, 2, out[:rows]) == len(layer)
    expected = bias + sum(inputs[2 * tap :][:rows] @ weights[tap] for tap in range(taps))
    np.testing.assert_allclose(out[:rows, :outputs], expected, atol=1e-4)
    assert (out[:rows, outputs:] == 0).all() and (out[rows] == 7).all()


def test_arcsinh_is_numpys_over_every_size_that_a_signal_can_have():
    sizes = np.append(np.geomspace(1e-9, 1e9, 2000), 0.0)
    values = np.concatenate([sizes, -sizes]).astype(np.float32)
    expected = np.arcsinh(values.astype(float))
    arcsinh_of_each(values)
    np.testing.assert_allclose(values, expected, rtol=1e-6, atol=1e-6)
