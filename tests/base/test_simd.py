import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tofro.base.arrays import sorting_order
from tofro.base.jit import bare_kernel
from tofro.base.simd import load, logarithm, store


@bare_kernel
def logarithms(values, end):
    for at in range(0, end, 8):
        store(values, at, logarithm(load(values, at, 8)))


def test_logarithms_are_right_and_vectors_check_their_bounds():
    values = np.geomspace(1e-37, 1e38, 8000).astype(np.float32)
    logarithms(found := values.copy(), values.size)
    assert found == pytest.approx(np.log(values.astype(float)), rel=2e-7, abs=2e-7)
    with pytest.raises(IndexError):
        logarithms(values[:15], 16)


@given(st.integers(0, 10**6), st.integers(1, 62))
def test_the_sorting_order_is_stable(seed, bits):
    keys = np.random.default_rng(seed).integers(1 << bits, size=1500)
    assert (sorting_order(keys) == np.argsort(keys, kind="stable")).all()
