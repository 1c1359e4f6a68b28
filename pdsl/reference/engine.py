"""The evaluator as an engine."""

import numpy as np

from pdsl.ir.engine import Stage
from pdsl.ir.graph import cells_folded
from pdsl.ir.program import Array, Values, quantities_in
from pdsl.reference.evaluator import CELLS_AT_ONCE, CENTRAL, Evaluator
from pdsl.structs import dataclass


@dataclass(frozen=True)
class ReferenceSampler:
    stage: Stage
    given: Values
    seed: int

    @property
    def rows(self) -> int:
        return sum(quantity.size for quantity in self.stage.yields)

    def fill(self, first: int, count: int, out: Array) -> int | None:
        members = quantities_in(self.stage.schedule)
        cells = sum(q.size * cells_folded(q.body) for q in members if q.body)
        batch = max(1, CELLS_AT_ONCE // cells)
        for start in range(0, count, batch):
            stop = min(count, start + batch)
            faulty = self._fill(range(first + start, first + stop), out[:, start:stop])
            if faulty is not None:
                return faulty
        return None

    def central(self) -> tuple[Array, bool]:
        out = np.empty((self.rows, 1))
        faulty = self._fill(range(CENTRAL, CENTRAL + 1), out)
        return out[:, 0], faulty is None

    def _fill(self, paths: range, out: Array) -> int | None:
        evaluator = Evaluator(self.given, self.seed, paths)
        evaluator.run(self.stage.schedule)
        row = 0
        for quantity in self.stage.yields:
            out[row : row + quantity.size] = evaluator.values[quantity.name].reshape(-1, len(paths))
            row += quantity.size
        faulty = evaluator.faulty_paths(self.stage.schedule)
        return paths[int(faulty.argmax())] if faulty.any() else None


@dataclass(frozen=True)
class ReferenceRoutine:
    stage: Stage

    def evaluate(self, given: Values) -> tuple[dict[str, Array], bool]:
        evaluator = Evaluator(self._reads(given))
        evaluator.run(self.stage.schedule)
        values = {q.name: evaluator.values[q.name][..., 0] for q in self.stage.yields}
        return values, not evaluator.faulty_paths(self.stage.schedule).any()

    def sampler(self, given: Values, seed: int) -> ReferenceSampler:
        return ReferenceSampler(self.stage, self._reads(given), seed)

    def _reads(self, given: Values) -> Values:
        return {quantity.name: given[quantity.name] for quantity in self.stage.reads}


def prepare(stage: Stage) -> ReferenceRoutine:
    return ReferenceRoutine(stage)
