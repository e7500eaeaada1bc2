"""The type of a function that runs batches, whether in this process, in others or on Dask."""

from collections.abc import Callable, Generator, Sequence

from ..design import Batch, Outcome

# Is told of a batch that has finished while an earlier one is still running.
Early = Callable[[Batch, Outcome], None] | None
# Runs some batches until a deadline, and gives their outcomes in order.
Outcomes = Callable[[Sequence[Batch], float, Early], Generator[Outcome, None, None]]
