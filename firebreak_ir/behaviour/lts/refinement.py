"""Partition refinement by inductive signatures, after Martens and Laveaux (TACAS 2026).

A state's signature is the set of its moves, each as an action and the target's block. An internal move within a block
is inert: it names the target's signature in place of its block, and a state that adds nothing to that signature takes
it as its own. So no signature is longer than its state's list of moves.

When a block splits, its largest part keeps its number. Only the states with a move into another part are marked, and
only marked states get a new signature, which keeps the work on a long chain linear.
"""

from firebreak_ir.behaviour.lts.graph import SHIFT, STATE, VISIBLE, Graph, sort_unique
from firebreak_ir.behaviour.lts.native import Ints, ints, longs, mix, run, table_size
from firebreak_ir.progress import announce

# Sorts after every real action.
_INERT = (2**31 - 1) << SHIFT
# One queue for each power of two that the cost of a split can have.
_QUEUES = 64
# Machine code cannot be interrupted, so it comes back after about this many moves.
_WORK_PER_CALL = 20_000_000


def refine(forward: Graph, backward: Graph, branching: bool) -> tuple[int, Ints]:
    """How many classes of bisimilar states there are, and each state's. For `branching`, tau must have no cycle."""
    partition = _Partition(forward, backward, branching)
    while run(forward.size, partition.refine):
        announce(f"refining: {partition.blocks:,} classes of {forward.states:,} states")
    return partition.blocks, partition.block


class _Partition:
    """All methods but the constructor are kernels."""

    def __init__(self, forward: Graph, backward: Graph, branching: bool) -> None:
        states = self.states = forward.states
        self.first, self.moves = forward.first, forward.moves
        self.back_first, self.back_moves = backward.first, backward.moves
        # The moves below this may be inert.
        self.silent = VISIBLE if branching else 0
        # A block is `members[start:end]`, with its marked states first.
        self.blocks = 0
        self.block, self.position, self.members = ints(states), ints(states), ints(states)
        self.start, self.end, self.marked = ints(states), ints(states), ints(states)
        # Blocks with marks wait in linked queues, by what their last split cost. The cheap go first, so that a state
        # with very many moves is not signed again for each link of a chain that it points into.
        self.head, self.tail = ints(_QUEUES, -1), ints(_QUEUES)
        self.queue, self.behind = ints(states), ints(states)
        self.work = 0
        # Within one split, signature `k` is `pool[offset[k]:offset[k + 1]]`, and `population[k]` states have it.
        self.signatures = 0
        self.pool, self.offset, self.population = longs(len(forward.moves)), ints(states + 1), ints(states + 1)
        self.table, self.mask = ints(table_size(states)), 0
        self.signature, self.order, self.waiting = ints(states), ints(states), ints(states)

    def refine(self) -> int:
        """Split blocks for a while. Returns 0 when none is left to split."""
        if not self.blocks:
            self.blocks, self.end[0] = 1, self.states
            for state in range(self.states):
                self.members[state], self.position[state] = state, state
                self._mark(state)
        self.work = 0
        while self.work < _WORK_PER_CALL:
            queue = 0
            while self.head[queue] < 0:
                queue += 1
                if queue == _QUEUES:
                    return 0
            block = self.head[queue]
            self.head[queue] = self.behind[block]
            before = self.work
            self._mark_inert_sources(block)
            self._sign_marked(block)
            self.queue[block] = 0
            while (self.work - before) >> self.queue[block] > 1:
                self.queue[block] += 1
            self._split(block)
        return 1

    def _mark(self, state: int) -> None:
        block, at = self.block[state], self.position[state]
        edge = self.start[block] + self.marked[block]
        if at < edge or self.end[block] - self.start[block] == 1:
            return
        other = self.members[edge]
        self.members[at], self.position[other] = other, at
        self.members[edge], self.position[state] = state, edge
        if not self.marked[block]:
            queue = self.queue[block]
            if self.head[queue] < 0:
                self.head[queue] = block
            else:
                self.behind[self.tail[queue]] = block
            self.tail[queue], self.behind[block] = block, -1
        self.marked[block] += 1

    def _mark_inert_sources(self, block: int) -> None:
        """Mark all that reaches a marked state by inert moves, and count each one's inert moves to marked states."""
        done = 0
        while self.silent and done < self.marked[block]:
            state = self.members[self.start[block] + done]
            for at in range(self.back_first[state], self.back_first[state + 1]):
                source = self.back_moves[at]
                if source < self.silent and self.block[source] == block:
                    self._mark(source)
                    self.waiting[source] += 1
            done += 1

    def _sign_marked(self, block: int) -> None:
        """Give each marked state a signature, after those that its inert moves lead to, and list them in `order`."""
        start, marked, ready = self.start[block], self.marked[block], 0
        self.signatures, self.mask = 0, table_size(marked) - 1
        for slot in range(self.mask + 1):
            self.table[slot] = -1
        for at in range(start, start + marked):
            if not self.waiting[self.members[at]]:
                self.order[ready] = self.members[at]
                ready += 1
        for done in range(marked):
            state = self.order[done]
            self.signature[state] = self._sign(state, block)
            self.population[self.signature[state]] += 1
            self.work += 1 + self.first[state + 1] - self.first[state]
            if ready == marked:
                continue
            self.work += self.back_first[state + 1] - self.back_first[state]
            for at in range(self.back_first[state], self.back_first[state + 1]):
                source = self.back_moves[at]
                if source < self.silent and self.block[source] == block:
                    self.waiting[source] -= 1
                    if not self.waiting[source]:
                        self.order[ready] = source
                        ready += 1

    def _sign(self, state: int, block: int) -> int:
        pool, start = self.pool, self.offset[self.signatures]
        end, unmarked = start, self.start[block] + self.marked[block]
        for at in range(self.first[state], self.first[state + 1]):
            move = self.moves[at]
            target = move & STATE
            if move < self.silent and self.block[target] == block and self.position[target] < unmarked:
                pool[end] = _INERT | self.signature[target]
            else:
                pool[end] = move - target + self.block[target]
            end += 1
        end = sort_unique(pool, start, end)
        # A signature refers only to earlier ones, so only the latest that this one refers to can cover it.
        if end > start and pool[end - 1] >= _INERT and self._covers(pool[end - 1] & STATE, start, end - 1):
            return pool[end - 1] & STATE
        digest = 0
        for at in range(start, end):
            digest = mix(mix(digest, pool[at] >> SHIFT), pool[at] & STATE)
        slot = digest & self.mask
        while self.table[slot] >= 0:
            known = self.table[slot]
            if self.offset[known + 1] - self.offset[known] == end - start and self._covers(known, start, end):
                return known
            slot = (slot + 1) & self.mask
        self.table[slot], self.population[self.signatures] = self.signatures, 0
        self.signatures += 1
        self.offset[self.signatures] = end
        return self.signatures - 1

    def _covers(self, signature: int, start: int, end: int) -> int:
        """Whether the signature holds all of `pool[start:end]`."""
        pool, low, last = self.pool, self.offset[signature], self.offset[signature + 1]
        for at in range(start, end):
            high = last
            while low < high and pool[low] != pool[at]:
                middle = (low + high) >> 1
                if pool[middle] < pool[at]:
                    low = middle + 1
                else:
                    high = middle
            if low == last or pool[low] != pool[at]:
                return False
            low += 1
        return True

    def _split(self, block: int) -> None:
        """Make a block of each signature, and one of the unmarked states."""
        at, marked, parts, fresh = self.start[block], self.marked[block], self.signatures + 1, self.blocks
        self.marked[block], self.population[parts - 1] = 0, self.end[block] - at - marked
        largest = 0
        for part in range(parts):
            if self.population[part] > self.population[largest]:
                largest = part
        for part in range(parts):
            size, number = self.population[part], block
            if not size:
                continue
            if part != largest:
                number = self.blocks
                self.blocks += 1
            # From here on, `population` says where a part's next state goes.
            self.start[number], self.end[number], self.population[part] = at, at + size, at
            at += size
        for done in range(marked):
            state = self.order[done]
            at = self.population[self.signature[state]]
            self.population[self.signature[state]] += 1
            self.members[at], self.position[state] = state, at
        self._renumber(block, fresh)

    def _renumber(self, block: int, fresh: int) -> None:
        """Move states to the blocks from `fresh` on, which came out of `block`, and mark what leads to them."""
        moved = 0
        for number in range(fresh, self.blocks):
            for at in range(self.start[number], self.end[number]):
                self.block[self.members[at]], self.order[moved] = number, self.members[at]
                moved += 1
        for done in range(moved):
            state = self.order[done]
            for at in range(self.back_first[state], self.back_first[state + 1]):
                move = self.back_moves[at]
                # The signatures have already told apart the internal moves between the parts.
                if move >= self.silent or (self.block[move] != block and self.block[move] < fresh):
                    self._mark(move & STATE)
