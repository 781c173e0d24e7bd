import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from monitor.review.spans import Spans

PAIRS = st.lists(st.tuples(st.integers(0, 30), st.integers(0, 30)), max_size=6)
MIDDLES = np.arange(0.5, 30)


def made(pairs):
    held = np.array([any(start < t < end for start, end in pairs) for t in MIDDLES])
    return Spans.between([start for start, _ in pairs], [end for _, end in pairs]), held


@given(PAIRS, PAIRS)
def test_spans_are_sets_of_time(some, others):
    (one, in_one), (other, in_other) = made(some), made(others)
    for spans, held in (
        (one | other, in_one | in_other),
        (one & other, in_one & in_other),
        (one - other, in_one & ~in_other),
    ):
        assert (spans.holds(MIDDLES) == held).all() and spans.total_s == held.sum()
        assert (spans.starts[1:] > spans.ends[:-1]).all()
