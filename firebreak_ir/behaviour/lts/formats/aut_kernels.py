"""The loops over the bytes of an `.aut` file. All methods but the constructors are kernels."""

from firebreak_ir.behaviour.lts.native import Ints, ints, mix, table_size

MALFORMED, BAD_STATE, TOO_MANY = 1, 2, 3

_OPEN, _CLOSE, _COMMA, _ZERO, _NINE, _SPACE, _TAB, _LF, _CR = b"(),09 \t\n\r"


class Scanner:
    """Reads up to `capacity` transitions from `data[at:]`. Label `k` is `data[label_start[k]:label_end[k]]`."""

    def __init__(self, data: bytes, at: int, states: int, capacity: int) -> None:
        self.data, self.at, self.size = data, at, len(data)
        self.states, self.capacity, self.length = states, capacity, 0
        self.sources, self.actions, self.targets = ints(capacity), ints(capacity), ints(capacity)
        self.labels, self.label_start, self.label_end = 0, ints(capacity), ints(capacity)
        self.table, self.mask = ints(table_size(capacity), -1), table_size(capacity) - 1

    def scan(self) -> int:
        """Returns 0, or what is wrong with the line that holds `at`."""
        data = self.data
        while self.at < self.size:
            end = self.at
            while end < self.size and data[end] != _LF and data[end] != _CR:
                end += 1
            start = self._skip_blanks(self.at, end)
            if start < end:
                problem = self._transition(start, end)
                if problem:
                    return problem
            self.at = end + 1
        return 0

    def relabel(self, numbers: Ints) -> int:
        """Replace each label's number."""
        for at in range(self.length):
            self.actions[at] = numbers[self.actions[at]]
        return 0

    def _transition(self, start: int, end: int) -> int:
        # A label may hold anything, so it is all that lies between the first comma and the last.
        data, left, right = self.data, start, end - 1
        while left < right and data[left] != _COMMA:
            left += 1
        while left < right and data[right] != _COMMA:
            right -= 1
        close = right
        while close < end and data[close] != _CLOSE:
            close += 1
        if data[start] != _OPEN or left == right or close == end or self._skip_blanks(close + 1, end) < end:
            return MALFORMED
        source, target = self._number(start + 1, left), self._number(right + 1, close)
        if min(source, target) < 0:
            return MALFORMED
        if max(source, target) >= self.states:
            return BAD_STATE
        if self.length == self.capacity:
            return TOO_MANY
        self.sources[self.length], self.targets[self.length] = source, target
        self.actions[self.length] = self._label(left + 1, right)
        self.length += 1
        return 0

    def _skip_blanks(self, at: int, end: int) -> int:
        while at < end and (self.data[at] == _SPACE or self.data[at] == _TAB):
            at += 1
        return at

    def _number(self, start: int, end: int) -> int:
        """The state that fills this range, or `states` for any that is too large, or -1."""
        start = self._skip_blanks(start, end)
        at, value = start, 0
        while at < end and _ZERO <= self.data[at] <= _NINE:
            value = min(10 * value + self.data[at] - _ZERO, self.states)
            at += 1
        if at == start or self._skip_blanks(at, end) < end:
            return -1
        return value

    def _label(self, start: int, end: int) -> int:
        data, digest = self.data, 0
        for at in range(start, end):
            digest = mix(digest, data[at])
        slot = digest & self.mask
        while self.table[slot] >= 0:
            known, at = self.table[slot], start
            shift = self.label_start[known] - start
            if self.label_end[known] == end + shift:
                while at < end and data[at] == data[at + shift]:
                    at += 1
                if at == end:
                    return known
            slot = (slot + 1) & self.mask
        self.table[slot], self.label_start[self.labels], self.label_end[self.labels] = self.labels, start, end
        self.labels += 1
        return self.labels - 1


class Printer:
    """Writes transitions. What stands between the two states of action `k` is `middles[offsets[k]:offsets[k + 1]]`."""

    def __init__(self, sources: Ints, actions: Ints, targets: Ints, middles: bytes, offsets: Ints) -> None:
        self.sources, self.actions, self.targets, self.length = sources, actions, targets, len(sources)
        self.middles, self.offsets = middles, offsets

    def label_bytes(self) -> int:
        """The room that the middles of all lines take."""
        total = 0
        for row in range(self.length):
            total += self.offsets[self.actions[row] + 1] - self.offsets[self.actions[row]]
        return total

    def print(self, text: Ints) -> int:
        """Returns how many bytes it wrote."""
        end = 0
        for row in range(self.length):
            text[end] = _OPEN
            end = _print_number(text, end + 1, self.sources[row])
            for at in range(self.offsets[self.actions[row]], self.offsets[self.actions[row] + 1]):
                text[end] = self.middles[at]
                end += 1
            end = _print_number(text, end, self.targets[row])
            text[end], text[end + 1] = _CLOSE, _LF
            end += 2
        return end


def _print_number(text: Ints, start: int, value: int) -> int:
    end, power = start + 1, 10
    while power <= value:
        end, power = end + 1, power * 10
    for back in range(end - start):
        text[end - 1 - back] = _ZERO + value % 10
        value //= 10
    return end
