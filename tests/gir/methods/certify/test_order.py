import itertools

from hypothesis import given, settings
from hypothesis import strategies as st

from gir.methods.certify.order import Dataflow, can_be_mended, first_fault, valid_orders

SUBSETS = st.frozensets(st.sampled_from("uvw"), max_size=2)


@settings(max_examples=150)
@given(st.lists(st.tuples(SUBSETS, SUBSETS, SUBSETS), min_size=1, max_size=5))
def test_the_search_finds_exactly_the_orders_that_trying_all_finds(sets):
    steps = [
        Dataflow(str(k), reads - out, writes - out, out)
        for k, (reads, writes, out) in enumerate(sets)
    ]
    valid = [
        [s.name for s in order] for order in itertools.permutations(steps) if not first_fault(order)
    ]
    assert sorted(valid_orders(steps)) == valid
    assert not valid or all(can_be_mended(step, steps) for step in steps)


def test_forty_steps_with_no_valid_order_are_given_up():
    none = frozenset()
    steps = [Dataflow(str(k), none, frozenset([k]), none) for k in range(40)]
    assert not list(valid_orders([*steps, Dataflow("last", none, none, frozenset("x"))]))
