"""A tuning's candidates, across all its solver entries.

A candidate is a configuration that takes part in the tuning, and is known by its key. Each entry has a
search of its own for new ones; this file shares out the proposals among those searches.
"""

import json
from collections.abc import Mapping, Sequence
from itertools import cycle, islice
from typing import Any

from algorithms.core.errors import InputError
from runner.plan.solvers.group import SolverGroup
from runner.tuning.search import EntrySearch
from storage.records import ConfigRecord, ProblemRecord


class Candidates:
    """The candidates so far of the solver `groups`, which are tuned on `problems` with a `seed`.

    Attributes:
        records: Each candidate by its key.
        searches: One for each solver entry.
        defaults: The keys of the entries' defaults, which are the first candidates.
    """

    def __init__(
        self, groups: Sequence[SolverGroup], problems: Sequence[ProblemRecord], seed: int
    ) -> None:
        self.records: dict[str, ConfigRecord] = {}
        self.searches = [EntrySearch(group, problems, seed, self.records) for group in groups]
        if len(groups) == 1 and not self.searches[0].tuned:
            raise InputError(
                "there is nothing to tune. Give a parameter a list, or a range such as { log = [0.1, 10] }."
            )
        self.defaults = list(dict.fromkeys(search.defaults.key for search in self.searches))
        self._turns = cycle([search for search in self.searches if search.tuned])

    def search_of(self, key: str) -> EntrySearch:
        """Return the search that the candidate with this key came from."""
        return next(search for search in self.searches if key in search.keys)

    def tuned_values(self, key: str) -> dict[str, Any]:
        """Return the candidate's value of each parameter that its entry tunes; None if it is unset."""
        setting = self.setting(key)
        return {name: setting.get(name) for name in self.search_of(key).tuned}

    def setting(self, key: str) -> dict[str, Any]:
        """Return the values of all the parameters that the candidate sets."""
        return json.loads(self.records[key].params)

    def propose(self, count: int, scores: Mapping[str, float]) -> list[str]:
        """Return the keys of up to `count` new candidates, given the `scores` of earlier ones.

        Half come from the entry with the lowest score, and the rest from each entry in turn.
        """
        if len(self.searches) == 1:
            return self.searches[0].propose(count, scores)
        to_ask = []
        if scores:
            leader = min(scores, key=lambda key: scores[key])
            to_ask = [self.search_of(leader)] * (count // 2)
        # More turns than are needed, since an entry may have nothing new left.
        to_ask += islice(self._turns, count * len(self.searches))
        new: list[str] = []
        for search in to_ask:
            if search.tuned:
                new += search.propose(1, scores)
            if len(new) == count:
                break
        return new
