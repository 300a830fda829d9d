"""What an offer of a checkpoint costs in a sweep when none is due, beside one evaluation of the sphere.

Usage: python -m benchmarks.checkpoints
"""

import statistics
import tempfile

import runner
from benchmarks.jobs import trivial_sweep


def main():
    """Print the medians over five runs."""
    with tempfile.TemporaryDirectory() as folder:
        db = f"{folder}/results.db"
        runner.sweep(trivial_sweep("offers", 5, calls=200_000), db, workers=1, progress=False)
        with runner.open_results(db) as results:
            _, rows = results.rows("SELECT info FROM results")
    offer = statistics.median(row["info"]["offer"] for row in rows)
    evaluation = statistics.median(row["info"]["evaluation"] for row in rows)
    print(
        f"An offer takes {1e6 * offer:.2f} microseconds, {offer / evaluation:.0%} of an evaluation."
    )


if __name__ == "__main__":
    main()
