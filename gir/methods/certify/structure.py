"""Cutting a program into blocks, whose conditional densities multiply to the joint one.

A block is a smallest set of random inputs that settles some outputs, given the blocks before it.
In a Gibbs scan each scalar draw is a block; a Metropolis proposal and its uniform are one.
"""

import functools
import operator
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from .dependence import REACH, UTMOST, Effect, InputProbes, awakening
from .families import NOISE, WHOLE
from .program import Call, Execution, Program, differs
from .reasons import Reason

MOST_STRUCTURES = 200


@dataclass(frozen=True, eq=False)
class DrawBlock:
    outputs: np.ndarray
    slots: np.ndarray
    # These are positions in `slots`.
    smooth: list[int]
    whole: list[int]
    switches: list[int]  # Less the one that accepts.
    hidden: list[int]  # Continuous, and affecting only the density of others.
    accept: tuple[int, float] | None  # The input that accepts or rejects, and its accepting end.
    noise: np.ndarray  # Which slots are noise.
    level: int  # It depends only on blocks of lower levels.
    place: tuple[int, ...]  # Of the last draw that it depends on.
    turns: int = 0  # Of a single smooth input.
    flat: bool = False
    # For a whole input, an output that is that input plus a constant.
    follows: dict[int, int] = field(default_factory=dict)
    problem: Reason | None = None

    @property
    def direct(self) -> bool:
        return len(self.slots) == len(self.outputs) == len(self.follows) == 1

    @functools.cached_property
    def plain(self) -> bool:
        """Whether one input gives one output, one to one."""
        single = len(self.slots) == len(self.outputs) == 1
        return single and (self.direct or (len(self.smooth) == 1 and not self.turns + self.flat))

    @property
    def compound(self) -> bool:
        """Whether its outputs may leave open a choice that later blocks can see."""
        selectors = len(self.whole) + len(self.switches) + len(self.hidden)
        if self.smooth:
            return bool(selectors) or len(self.smooth) > len(self.outputs) or bool(self.turns)
        return bool(self.whole) and selectors > 1


@dataclass
class Structure:
    blocks: list[DrawBlock]  # In the order of the program.
    example: np.ndarray  # A value for each known slot.
    rounds: int
    positive: np.ndarray  # Which outputs were always so.
    breadth: np.ndarray  # For each output, the inputs that it depends on.
    checked: bool = False  # Whether second solutions were searched for.

    @functools.cached_property
    def written(self) -> np.ndarray:
        return self.breadth > 0

    def idle(self, call: Call, trace: Execution) -> list[int]:
        """The inputs of a run that were seen to have no effect."""
        live = {slot for block in self.blocks for slot in block.slots.tolist()}
        return [slot for slot in call.free(trace).tolist() if slot not in live]


def structure_of(call: Call, trace: Execution, afresh: bool = False) -> Structure:
    """One that was found with other arguments is used again, if it seems to hold for these."""
    known = call.program.structures
    key = tuple(site.slots.start for site in trace.sites), call.held.tobytes()
    if call.program.constant:  # It has no other arguments, and is probed well at once.
        if key not in known:
            known[key] = _cut(InputProbes(call, trace, 4), call)
    elif afresh or key not in known or not _holds(known[key], call, trace):
        if len(known) > MOST_STRUCTURES:
            known.clear()
        known[key] = _cut(InputProbes(call, trace, 4 if afresh else 2), call)
    return known[key]


def overlooks(structure: Structure, call: Call, trace: Execution) -> bool:
    """Whether it lacks an output that changed here, or an input that can matter here."""
    blocks, idle = structure.blocks, structure.idle(call, trace)
    live = [slot for block in blocks for slot in block.slots.tolist()]
    switches = [int(b.slots[k]) for b in blocks for k in [*b.switches, *(b.accept or ())[:1]]]
    assert call.start is not None
    lacking = differs(trace.outputs, call.start) & ~structure.written
    return bool(lacking.any()) or any(awakening(call, trace.inputs, live, switches, idle))


def _holds(structure: Structure, call: Call, trace: Execution) -> bool:
    """A loop that repeats a draw shows at extreme inputs."""
    example, slots = call.program.padded(structure.example), call.free(trace)
    noise = np.array(call.program.kinds, int)[slots] == NOISE
    for end in (-REACH, REACH):
        other = call.with_(
            trace.inputs, slots, np.where(noise, end, trace.inputs[slots] + end // 1)
        )
        unknown = other.used.max(initial=-1) >= len(example) or np.isnan(example[other.used]).any()
        if not other.error and (unknown or other.rounds != structure.rounds):
            return False
    return True


def _cut(probes: InputProbes, call: Call) -> Structure:
    """Sets of slots are the bits of integers."""
    program, effects = call.program, probes.effects
    needs = [0] * program.size
    for slot, effect in reversed(effects.items()):
        for k in np.flatnonzero(effect.changes).tolist():
            needs[k] |= 1 << slot
    hidden = [(1 << slot, _bits(e.hidden)) for slot, e in effects.items() if e.hidden]
    for slot, affected in hidden * len(hidden):
        needs = [need | slot if need & affected else need for need in needs]
    for slot in probes.switches:  # What is rejected together belongs together.
        for tied in map(np.flatnonzero, effects[slot].stays & effects[slot].changes):
            if any(effects[k].smooth for j in tied for k in _slots(needs[j])):
                union = _union(needs[k] for k in tied)
                needs = [union if k in tied else need for k, need in enumerate(needs)]
    # An effect through a choice is seen only now and then, so all that makes the choice is added.
    choices = _bits([*probes.switches, *(k for k in effects if program.kinds[k] == WHOLE)])
    last = {n: max((program.places[k], k) for k in _slots(n)) for n in set(needs) if n & choices}
    wider: dict[int, int] = {}
    for need in sorted(last, key=last.__getitem__):
        earlier = (
            wider[n]
            for n in wider
            if n & need and last[n] < last[need] and choices >> last[n][1] & 1
        )
        wider[need] = _union([need, *earlier])
    needs = [wider.get(need, need) for need in needs]
    gaussian = _bits([k for k, e in effects.items() if e.smooth and program.kinds[k] == NOISE])
    blocks = []
    for level, slots, outputs in _peeled(needs, gaussian):
        place = max(program.places[k] for k in _slots(_union(needs[k] for k in outputs)))
        blocks.append(_block(np.array(outputs), _slots(slots), level, place, effects, program))
    # Thresholds that are drawn at once are mostly used in turn, though not every effect was seen.
    in_turn = all(
        len(b.slots) == len(b.switches) == 1 and needs[b.outputs[0]].bit_length() == b.slots[0] + 1
        for b in blocks
    )
    blocks.sort(key=lambda block: (block.place, block.level * (not in_turn), block.slots[0]))
    breadth = np.array([need.bit_count() for need in needs], int)
    return Structure(blocks, probes.example, probes.rounds, probes.positive, breadth)


def _peeled(needs: list[int], gaussian: int) -> Iterator[tuple[int, int, list[int]]]:
    """Level by level, the least sets of inputs that some output still needs."""
    left, level = {k: need for k, need in enumerate(needs) if need}, 0
    while left:
        least: list[int] = []
        for need in sorted(set(left.values()), key=int.bit_count):
            least += [need] * (not any(other & need == other for other in least))
        groups = _merged(least)
        # With more noise than outputs, some is latent, and all that shares it is one block.
        while grown := [
            wider
            for group in groups
            if group & gaussian == group
            and group.bit_count() > sum(need | group == group for need in left.values())
            and (wider := _union(n for n in left.values() if n & group and n & gaussian == n))
            != group
        ]:
            if (wider_groups := _merged([*groups, *grown])) == groups:
                break
            groups = wider_groups
        done = _union(groups)
        members: dict[int, list[int]] = {group: [] for group in groups}
        for k, need in left.items():
            if need | done == done:
                members[next(group for group in reversed(groups) if need & group)].append(k)
        yield from ((level, group, outputs) for group, outputs in members.items())
        left, level = {k: need & ~done for k, need in left.items() if need & ~done}, level + 1


def _merged(sets: list[int]) -> list[int]:
    groups: list[int] = []
    seen = 0
    for each in sets:
        touching = [group for group in groups if group & each] if each & seen else []
        groups = [*(g for g in groups if g not in touching), _union([each, *touching])]
        seen |= each
    return sorted(groups)


def _block(
    outputs: np.ndarray,
    slots: list[int],
    level: int,
    place: tuple[int, ...],
    every: dict[int, Effect],
    program: Program,
) -> DrawBlock:
    kinds, effects = program.kinds, [every[slot] for slot in slots]
    smooth, whole, switches, hidden, accepts = _roles(outputs, slots, effects, program)
    problem = None
    if not (smooth or whole or switches or hidden or accepts):
        problem = Reason.ODD_THRESHOLD
    if len(accepts) > 1 or 1 < len(switches) < len(slots):
        problem = Reason.SEVERAL_CHOICES
    # An input is folded if every output that it affects turns.
    own = [effects[k].turns[outputs][effects[k].changes[outputs]] for k in smooth]
    turns = max((int(each.min()) for each in own if each.size), default=0)
    if turns > (len(smooth) == 1):
        problem = Reason.MANY_TO_ONE
    return DrawBlock(
        outputs,
        np.array(slots),
        smooth,
        whole,
        switches,
        hidden,
        accepts[0] if accepts else None,
        np.array([kinds[slot] == NOISE for slot in slots]),
        level,
        place,
        turns,
        len(slots) == len(smooth) == 1 and effects[0].flat,
        {
            k: j
            for k in whole
            for j in outputs.tolist()
            if (effects[k].follows & effects[k].changes)[j]
        },
        problem,
    )


def _roles(
    outputs: np.ndarray, slots: list[int], effects: list[Effect], program: Program
) -> tuple[list[int], list[int], list[int], list[int], list[tuple[int, float]]]:
    """The positions of a block's smooth, whole, switching, hidden and accepting inputs.

    All are empty if an input meets a threshold and is no noise, since that cannot be measured.
    """
    smooth, whole, switches, hidden, accepts = [], [], [], [], []
    for k, (slot, effect) in enumerate(zip(slots, effects, strict=True)):
        ends = [j for j in (0, 1) if not effect.moves[j, outputs].any()]
        if program.kinds[slot] == WHOLE:
            whole.append(k)
        elif effect.smooth:
            smooth.append(k)
        elif effect.hidden:
            hidden.append(k)
        elif program.kinds[slot] != NOISE:
            return [], [], [], [], []
        elif len(ends) == 1 and len(slots) > 1:
            accepts.append((k, (UTMOST, -UTMOST)[ends[0]]))
        else:
            switches.append(k)
    if not smooth + whole and (switches or len(accepts) > 1):  # Only the last may accept.
        first, final = (program.places[slots[k]][1:] for k in (0, -1))  # Alike in a race.
        last = first != final and max(accepts, default=(0, 0))[0] == 1 == len(slots) - 1
        switches, accepts = ([0], accepts[-1:]) if last else (list(range(len(slots))), [])
    return smooth, whole, switches, hidden, accepts


def _bits(slots: list[int]) -> int:
    return _union(1 << slot for slot in slots)


def _union(sets: "Iterator[int] | list[int]") -> int:
    return functools.reduce(operator.or_, sets, 0)


def _slots(bits: int) -> list[int]:
    return [k for k, digit in enumerate(bin(bits)[:1:-1]) if digit == "1"]
