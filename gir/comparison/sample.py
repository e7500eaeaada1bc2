"""An even sample of a run's draws, whose size does not grow with the run.

Each item has a key in [0, 1) that its place in the run fixes, and those with the least are kept.
"""

import functools
from dataclasses import dataclass

import numpy as np

# Keys step through [0, 1) by irrational amounts, which spreads any run of them evenly.
ITEM_STEP, BATCH_STEP = (5**0.5 - 1) / 2, 2**0.5
MOST_PIECES = 16  # More are joined into one, which is quicker to store.
SLACK = 1.3  # It may outgrow its size by this factor, so that it is seldom sorted.
MOST_CHAINS, FEWEST_CHAINS, MOST_VALUES = 3000, 16, 1_000_000
STATES, REFERENCES = 4, 2  # Of a kernel's chain; a wide model has one state and no reference draws.


@dataclass(frozen=True)
class SampleSize:
    chains: int
    states: int  # Of each chain.
    references: int  # For each chain.


@dataclass(frozen=True)
class SamplePiece:
    values: np.ndarray  # (coordinate, draw of the item, item)
    keys: np.ndarray
    batches: np.ndarray

    @classmethod
    def of(cls, values: np.ndarray, batch: int, below: float) -> "SamplePiece":
        keys = (batch * BATCH_STEP + np.arange(values.shape[2]) * ITEM_STEP) % 1
        return cls(values, keys, np.full(len(keys), batch)).where(keys < below)

    def where(self, chosen: np.ndarray) -> "SamplePiece":
        return SamplePiece(self.values[..., chosen], self.keys[chosen], self.batches[chosen])


@dataclass(frozen=True)
class Sample:
    pieces: tuple[SamplePiece, ...] = ()
    below: float = 1.0  # The share that is kept.
    count: int = 0

    def after(self, piece: SamplePiece, size: int) -> "Sample":
        piece = piece if self.below == 1 else piece.where(piece.keys < self.below)
        pieces = (*self.pieces, piece) if len(piece.keys) or not self.pieces else self.pieces
        new = Sample(pieces, self.below, self.count + len(piece.keys))
        if new.count <= SLACK * size:
            return new if len(pieces) <= MOST_PIECES else Sample((new.whole,), new.below, new.count)
        below = float(np.partition(new.whole.keys, size)[size])
        kept = new.whole.where(new.whole.keys < below)
        return Sample((kept,), below, len(kept.keys))

    @functools.cached_property
    def whole(self) -> SamplePiece:
        columns = zip(*(vars(piece).values() for piece in self.pieces), strict=True)
        return SamplePiece(*(np.concatenate(column, axis=-1) for column in columns))


def size_for_kernel(coordinates: int, wide: bool) -> SampleSize:
    draws = 2 if wide else 1 + STATES + REFERENCES
    chains = int(np.clip(MOST_VALUES // (coordinates * draws), FEWEST_CHAINS, MOST_CHAINS))
    return SampleSize(chains, 1 if wide else STATES, REFERENCES)


def pieces_of(
    values: np.ndarray, fresh: int, size: SampleSize, batch: int, below: tuple[float, float]
) -> tuple[SamplePiece, SamplePiece]:
    """A batch's chains, each as its start and some states up to the last; and its references."""
    states, kept = values.shape[1] - fresh - 1, size.states
    slots = [fresh, *(fresh + np.ceil(np.arange(1, kept + 1) * states / kept).astype(int))]
    chains, references = (
        SamplePiece.of(x, batch, share)
        for x, share in zip(
            (values, values[:, :fresh].reshape(len(values), 1, -1)), below, strict=True
        )
    )
    return SamplePiece(chains.values[:, slots], chains.keys, chains.batches), references
