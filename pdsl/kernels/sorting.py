"""The stable sort behind `Argsort`. It is written in the kernels' dialect and compiled once."""

from typing import Any

from pdsl.kernels.dialect import INFINITY, POISON, Numbers, number, part_of


def sort_lanes(keys: Numbers, size: int, width: int) -> int:  # type: ignore[valid-type]
    """Replace the keys of each lane by their positions, from the lowest key up.

    A lane that holds poison gets poison throughout. Room for `4 * size` more numbers follows the
    keys. It is a merge sort of (key, position) pairs, from the bottom up.
    """
    line: Any = keys
    for lane in range(width):
        pairs = part_of(line, size * width)
        merged = part_of(pairs, 2 * size)
        harm = 0.0
        for cell in range(size):
            key = line[cell * width + lane]
            harm = harm if abs(key) < INFINITY else POISON
            pairs[2 * cell] = key
            pairs[2 * cell + 1] = number(cell)
        run = 2
        end = 2 * size
        while run < end:
            at = 0
            while at < end:
                left = at
                middle = at + run if at + run < end else end
                right = middle
                stop = middle + run if middle + run < end else end
                while at < stop:
                    if left >= middle:
                        from_right = 2
                    elif right >= stop:
                        from_right = 0
                    else:
                        from_right = 2 if pairs[right] < pairs[left] else 0
                    taken = right if from_right > 0 else left
                    merged[at] = pairs[taken]
                    merged[at + 1] = pairs[taken + 1]
                    right = right + from_right
                    left = left + 2 - from_right
                    at = at + 2
            spare = pairs
            pairs = merged
            merged = spare
            run = 2 * run
        for cell in range(size):
            line[cell * width + lane] = pairs[2 * cell + 1] + harm
    return 0
