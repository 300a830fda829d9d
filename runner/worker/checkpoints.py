"""Saves a run so that it can go on in another process, and brings it back there.

A checkpoint holds the solver's own state, the run's record and every random generator that the run
may draw from. The worker sends it to its supervisor, and the driver stores it.

A run that has a checkpoint begins as a new one does, and jumps to the checkpoint at the moment when
the solver takes its state back. So whatever the solver does before that moment, such as drawing a
first point, is neither counted twice nor shifts its random numbers.
"""

import io
import logging
import math
import pickle
import time
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import cloudpickle
import numpy as np

from algorithms import Problem, Run
from algorithms.core.run import record_of
from algorithms.system import seeding
from storage.records import Checkpoint, Task

log = logging.getLogger("runner")

MAX_CHECKPOINT_BYTES = 2**26


class CheckpointPolicy(NamedTuple):
    """When a process's runs take checkpoints, and what becomes of them."""

    interval: float
    """The seconds from one checkpoint to the next."""
    send: Callable[[Checkpoint | None, bool], None]
    """Is given each, and whether it is the last. Having sent the last, it does not return."""
    generators: Sequence[Any] = ()
    """The random generators that the user's code holds outside the run."""


class _Saved(NamedTuple):
    """What a checkpoint holds besides the solver's state."""

    record: dict[str, Any]
    info: dict[str, Any]
    rng: Any
    global_generators: tuple[Any, ...]
    own_generators: list[Any]
    is_stateless: bool


class RunCheckpoints:
    """The checkpoints of one run, behind `run.checkpoint` and `run.restored`.

    Args:
        task: The run, with the checkpoint that it is to go on from, if it has one.
        run: The solver's handle.
        problem: The problem as the solver is given it.
        policy: When to take checkpoints, and where to send them.
        on_restored: Is called once the run's clock has jumped forward.

    Attributes:
        due_at: When `take` next wants to be called, by `time.perf_counter`.
        in_use: Whether the solver offers checkpoints, so that it is worth waiting for one.
        is_last: Whether the run is to be suspended at its next checkpoint.
    """

    def __init__(
        self,
        task: Task,
        run: Run,
        problem: Problem,
        policy: CheckpointPolicy,
        on_restored: Callable[[], None],
    ) -> None:
        self.due_at = 0.0  # the first call shows that the solver offers checkpoints
        self.in_use = False
        self.is_last = False
        self._task = task
        self._run = run
        self._problem = problem
        self._policy = policy
        self._on_restored = on_restored
        self._last_saved_at = time.perf_counter()
        self._pending = task.checkpoint
        self._state: Any = None
        self._was_asked = False
        self._has_given_up = False

    def restored(self) -> Any:
        """Jump to the run's checkpoint, if it has one, and return the solver's state from there."""
        self._was_asked = True
        self._restore(stateless=False)
        return self._state

    def take(self, state: Any) -> None:
        """Save the run with this state of the solver's, if it is time, and set `due_at`."""
        # A solver that has no state has no reason to ask for it, so it jumps at its first offer.
        if state is None:
            self._restore(stateless=True)
        elif not self._was_asked:
            self._give_up("the solver never reads run.restored, so it could not go on from one")
        self._pending = None
        if self._has_given_up:
            self.due_at = math.inf
            return
        self.in_use = True
        if self.is_last or time.perf_counter() >= self._last_saved_at + self._policy.interval:
            with self._run.untimed():
                self._save(state)
            self._last_saved_at = time.perf_counter()
        self.due_at = self._last_saved_at + self._policy.interval

    def make_next_the_last(self) -> None:
        """Have the solver's next offer taken, and the run suspended there."""
        self.is_last = True
        self.due_at = 0.0

    def suspend_unsaved(self) -> None:
        """Give the run back with no new checkpoint. This never returns."""
        self._policy.send(None, True)

    def _save(self, state: Any) -> None:
        record = record_of(self._run)
        try:
            with record.lock:
                if record.stop_reason:  # the solver is on its way out
                    return
                content = self._pickled(state)
                evaluations = record.evaluations
        except Exception as error:  # whatever a class raises to refuse
            self._give_up(f"the state cannot be pickled ({error})")
            return
        if len(content) > MAX_CHECKPOINT_BYTES:
            self._give_up(f"one would take more than {MAX_CHECKPOINT_BYTES // 2**20} MiB")
            return
        checkpoint = Checkpoint(self._task.run, evaluations, record.clock.read(), content)
        self._policy.send(checkpoint, self.is_last)

    def _give_up(self, reason: str) -> None:
        if not self._has_given_up:
            log.warning("Checkpoints are not saved, as %s. The runs carry on without them.", reason)
        self._has_given_up = True
        self.in_use = False

    def _pickled(self, state: Any) -> bytes:
        """Return two pickles in a row: a `_Saved`, and the state."""
        run = self._run
        saved = _Saved(
            record=record_of(run).snapshot(),
            info=run.info,
            rng=run.rng.bit_generator,
            global_generators=(seeding.global_state(), seeding.numba_state()),
            own_generators=[seeding.state_of(each) for each in self._policy.generators],
            is_stateless=state is None,
        )
        names = {id(thing): name for name, thing in self._shared().items()}

        class Pickler(cloudpickle.Pickler):
            def persistent_id(self, thing: Any) -> str | None:
                return names.get(id(thing))

        file = io.BytesIO()
        cloudpickle.dump(saved._asdict(), file)
        Pickler(file).dump(state)
        return file.getvalue()

    def _shared(self) -> dict[str, Any]:
        """Return the objects that the state may refer to, and that the resumed run has too."""
        run = self._run
        return {
            "run": run,
            "info": run.info,
            "problem": self._problem,
            "original problem": record_of(run).problem,
            "rng": run.rng,
            "bit generator": run.rng.bit_generator,
            **seeding.global_generators(),
        }

    def _restore(self, stateless: bool) -> None:
        """Jump to the pending checkpoint, if it is of this kind. One that is unreadable is dropped."""
        if not self._pending:
            return
        with self._run.untimed():
            try:
                file = io.BytesIO(self._pending.content)
                saved = _Saved(**pickle.load(file))
                if saved.is_stateless != stateless:
                    return
                state = self._unpickled_state(file, saved)
            except Exception as error:  # for example, a library has changed its classes
                log.warning("A checkpoint cannot be read (%r), so its run starts again.", error)
                self._pending = None
                return
            self._pending = None
            self._state = state
            self._jump_to(saved)
        self._on_restored()

    def _unpickled_state(self, file: io.BytesIO, saved: _Saved) -> Any:
        shared = self._shared()
        if type(saved.rng) is not type(self._run.rng.bit_generator):  # the solver has set its own
            shared["rng"] = np.random.Generator(saved.rng)
            shared["bit generator"] = saved.rng

        class Unpickler(pickle.Unpickler):
            def persistent_load(self, name: str) -> Any:
                return shared[name]

        state = Unpickler(file).load()
        self._run.rng = shared["rng"]
        return state

    def _jump_to(self, saved: _Saved) -> None:
        run = self._run
        record_of(run).restore(saved.record)
        run.info.clear()
        run.info.update(saved.info)
        run.rng.bit_generator.state = saved.rng.state  # in place, as the solver may hold it
        seeding.set_global_state(saved.global_generators[0])
        seeding.set_numba_state(saved.global_generators[1])
        for generator, state in zip(self._policy.generators, saved.own_generators, strict=False):
            seeding.set_state_of(generator, state)
