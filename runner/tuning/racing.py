"""Which runs to make next. It depends on results alone, so a resumed tuning retraces its steps."""

import random
from collections import deque
from collections.abc import Iterator, Sequence
from itertools import count

from runner.tuning.candidates import Candidates
from runner.tuning.scores import Pair, Scores, Trial

Step = list[Trial]
FIRST_TEST = 3
_NEWCOMERS, _ELITES, _FINALISTS = 6, 2, 6
_FINAL_SHARE = 0.3
_LONGEST_HEAT = 6
"""Pairs, at first. Each later heat may go on for one more."""


class Racing:
    """The heats and the final, in at most `runs` runs. `winner` is the best candidate's key."""

    def __init__(
        self, candidates: Candidates, problems: Sequence[str], runs: int, parallel: int, seed: int
    ) -> None:
        self.scores = Scores()
        self.asked: set[Trial] = set()
        self.winner = candidates.defaults[0]
        self._candidates, self._runs, self._parallel = candidates, runs, parallel
        self._random = random.Random(seed)
        self._problems = self._random.sample(problems, len(problems))
        self._heats = 0

    def steps(self) -> Iterator[tuple[Step, Step]]:
        """Runs to start, and runs that must be in `scores` before the next call.

        Several heats take turns, so that workers have one's runs while another's last are awaited.
        """
        waiting: deque[tuple[Iterator[Step], Step]] = deque(
            (self._lane(), []) for _ in range(self._parallel)
        )
        while waiting:
            lane, step = waiting.popleft()
            yield [], step
            if (following := next(lane, None)) is not None:
                waiting.append((lane, following))
                yield following, []
        yield from self._final()

    @property
    def baseline(self) -> str:
        """Of the entries' defaults, those that have done best."""
        estimates = self.scores.estimates()
        raced = [key for key in self._candidates.defaults if key in estimates]
        return min(raced, key=lambda key: estimates[key][0], default=self._candidates.defaults[0])

    def _lane(self) -> Iterator[Step]:
        limit = int(self._runs * (1 - _FINAL_SHARE))
        while (room := (limit - len(self.asked)) // FIRST_TEST - _ELITES) > 0:
            elites = self.scores.leaders(_ELITES) if self._heats else self._candidates.defaults
            scores = {c: score for c, (score, _) in self.scores.estimates().items()}
            new = self._candidates.propose(
                min(_NEWCOMERS, room + _ELITES - max(len(elites), _ELITES)), scores
            )
            if not new and (self._heats or len(elites) < 2):
                return
            self._heats += 1
            yield from self._heat([*elites, *new], limit)

    def _heat(self, alive: list[str], limit: int) -> Iterator[Step]:
        # In another order each time, or the search would fit the first few pairs.
        length = _LONGEST_HEAT + self._heats
        pairs = [self._pair(i) for i in self._random.sample(range(length), length)]
        for met in range(FIRST_TEST, length + 1):
            if (step := self._ask(alive, pairs[:met], limit)) is None:
                return
            yield step
            before, alive = alive, self.scores.survivors(alive, pairs[:met])
            if len(alive) <= _ELITES or (met >= _LONGEST_HEAT and len(alive) == len(before)):
                return

    def _final(self) -> Iterator[tuple[Step, Step]]:
        """The leaders meet every pair so far and then new ones, each step begun one early."""
        alive = self.scores.leaders(_FINALISTS)
        if self.scores.by_mean and self.baseline not in alive:
            alive.append(self.baseline)  # those that ousted it may not have met their disaster yet
        self.winner, stride = alive[0], max(1, self._parallel // 2)
        judged: list[Pair] = []
        earlier: Step = []
        for met in count(FIRST_TEST, stride):
            pairs = [self._pair(i) for i in range(met)]
            step = self._ask(alive, pairs, self._runs) if len(alive) > 1 else None
            yield step or [], earlier
            if len(judged) >= _LONGEST_HEAT + self._heats:
                alive = self.scores.survivors(alive, judged)
                self.winner = alive[0]
            if step is None:
                break
            judged, earlier = pairs, step
        if len(judged) < _LONGEST_HEAT + self._heats:
            self.winner = self.scores.leaders(1)[0]

    def _ask(self, configs: Sequence[str], pairs: Sequence[Pair], limit: int) -> Step | None:
        """The runs whose results are lacking; None if the budget does not allow them."""
        step = [
            trial
            for pair in pairs
            for config in configs
            if (trial := Trial(config, pair)) not in self.scores
        ]
        if len(self.asked) + len(set(step) - self.asked) > limit:
            return None
        self.asked.update(step)
        return step

    def _pair(self, index: int) -> Pair:
        """Every problem once before any again, and never a seed twice."""
        return Pair(self._problems[index % len(self._problems)], index)
