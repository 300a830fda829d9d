"""Decides which runs a tuning makes next.

A candidate is a configuration, known by its key, and a trial is one candidate on a pair of a problem
and a seed. In a race, candidates meet on one pair after another, and those that are clearly worse
drop out. A heat is a short race of the leaders so far, called elites, against newcomers. After the
heats, the leaders run a final with the runs that are left.

Decisions depend on results alone, and never on timing, so a resumed tuning retraces its steps.
"""

import random
from collections import deque
from collections.abc import Iterator, Sequence
from itertools import count
from typing import NamedTuple

from runner.tuning.candidates import Candidates
from runner.tuning.scores import Pair, Scores, Trial

_PAIRS_BEFORE_FIRST_TEST = 3
_NEWCOMERS = 6
_ELITES = 2
_FINALISTS = 6
_FINAL_SHARE = 0.3
_BASE_HEAT_PAIRS = 6
"""Heat number n may go on for n pairs more than this."""


class Request(NamedTuple):
    """Trials to `start` now, and those `awaited`, which must have scores before the next request."""

    start: Sequence[Trial] = ()
    awaited: Sequence[Trial] = ()


class Racing:
    """The heats and the final.

    Args:
        candidates: Proposes the newcomers.
        problems: The keys of the problems to race on.
        runs: The most runs to ask for.
        parallel: The number of heats that are under way at once.
        seed: Decides the order of the problems and of each heat's pairs.

    Attributes:
        scores: The trials' results, which the caller fills in.
        winner: The key of the best candidate, once the requests have ended.
    """

    def __init__(
        self, candidates: Candidates, problems: Sequence[str], runs: int, parallel: int, seed: int
    ) -> None:
        self.scores = Scores()
        self.winner = candidates.defaults[0]
        self._candidates = candidates
        self._runs = runs
        self._runs_for_heats = int(runs * (1 - _FINAL_SHARE))
        self._parallel = parallel
        self._random = random.Random(seed)
        self._problems = self._random.sample(problems, len(problems))
        self._asked: set[Trial] = set()
        self._heats_begun = 0

    def requests(self) -> Iterator[Request]:
        """Yield the requests of all the heats, and then of the final.

        Several series of heats take turns, so that workers have one's runs to make while
        another's last are awaited.
        """
        turns: deque[tuple[Iterator[list[Trial]], list[Trial]]] = deque(
            (self._series_of_heats(), []) for _ in range(self._parallel)
        )
        while turns:
            series, under_way = turns.popleft()
            yield Request(awaited=under_way)
            trials = next(series, None)
            if trials is not None:
                turns.append((series, trials))
                yield Request(start=trials)
        yield from self._final()

    @property
    def best_defaults(self) -> str:
        """The key of the defaults that have done best, of those of all the solver entries."""
        estimates = self.scores.estimates()
        raced = [key for key in self._candidates.defaults if key in estimates]
        return min(
            raced, key=lambda key: estimates[key].score, default=self._candidates.defaults[0]
        )

    @property
    def _longest_heat(self) -> int:
        """The most pairs that any heat so far may have had."""
        return _BASE_HEAT_PAIRS + self._heats_begun

    def _series_of_heats(self) -> Iterator[list[Trial]]:
        """Run one heat after another. Each list of trials must have scores before the next."""
        while True:
            runs_left = self._runs_for_heats - len(self._asked)
            places = runs_left // _PAIRS_BEFORE_FIRST_TEST
            if places <= _ELITES:
                return
            is_first = self._heats_begun == 0
            elites = self._candidates.defaults if is_first else self.scores.leaders(_ELITES)
            wanted = min(_NEWCOMERS, places - max(len(elites), _ELITES))
            scores = {key: estimate.score for key, estimate in self.scores.estimates().items()}
            newcomers = self._candidates.propose(wanted, scores)
            has_defaults_to_compare = is_first and len(elites) > 1
            if not newcomers and not has_defaults_to_compare:
                return
            self._heats_begun += 1
            yield from self._heat([*elites, *newcomers])

    def _heat(self, alive: list[str]) -> Iterator[list[Trial]]:
        """Race these candidates until only elites are left, or more pairs drop no more of them."""
        length = self._longest_heat
        # In another order each time, or the search would fit the first few pairs.
        pairs = [self._pair(index) for index in self._random.sample(range(length), length)]
        for met in range(_PAIRS_BEFORE_FIRST_TEST, length + 1):
            trials = self._ask(alive, pairs[:met], self._runs_for_heats)
            if trials is None:
                return
            yield trials
            survivors = self.scores.survivors(alive, pairs[:met])
            has_stalled = met >= _BASE_HEAT_PAIRS and len(survivors) == len(alive)
            if len(survivors) <= _ELITES or has_stalled:
                return
            alive = survivors

    def _final(self) -> Iterator[Request]:
        """Race the leaders on every pair so far, and then on new ones, and set `winner`.

        No one drops out until the heats' pairs have all been met. Each round of trials is started
        before the one before has been judged, so that workers are never idle.
        """
        alive = self.scores.leaders(_FINALISTS)
        if self.scores.by_mean and self.best_defaults not in alive:
            alive.append(self.best_defaults)  # those ahead may not have met their disaster yet
        self.winner = alive[0]
        pairs_per_round = max(1, self._parallel // 2)
        previous_pairs: list[Pair] = []
        previous_trials: list[Trial] = []
        for met in count(_PAIRS_BEFORE_FIRST_TEST, pairs_per_round):
            pairs = [self._pair(index) for index in range(met)]
            trials = self._ask(alive, pairs, self._runs) if len(alive) > 1 else None
            yield Request(start=trials or [], awaited=previous_trials)
            if len(previous_pairs) >= self._longest_heat:
                alive = self.scores.survivors(alive, previous_pairs)
                self.winner = alive[0]
            if trials is None:
                break
            previous_pairs = pairs
            previous_trials = trials
        if len(previous_pairs) < self._longest_heat:  # the final ended before it could be judged
            self.winner = self.scores.leaders(1)[0]

    def _ask(self, configs: Sequence[str], pairs: Sequence[Pair], limit: int) -> list[Trial] | None:
        """Return the trials of these candidates on these pairs that have no score yet.

        Returns None if that would bring all the runs asked for to more than `limit`.
        """
        wanted = (Trial(config, pair) for pair in pairs for config in configs)
        trials = [trial for trial in wanted if trial not in self.scores]
        if len(self._asked) + len(set(trials) - self._asked) > limit:
            return None
        self._asked.update(trials)
        return trials

    def _pair(self, index: int) -> Pair:
        """Pairs go through every problem before any comes again, and never repeat a seed."""
        return Pair(self._problems[index % len(self._problems)], seed=index)
