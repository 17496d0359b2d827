"""Tracks a fleet's log over Dask, with each tag's readings in one partition.

A tag's estimates depend only on the seed, its name and its own readings, so the result is that of
one process. Give `Client` a scheduler's address to use a real cluster.
"""

from typing import Unpack

import dask.dataframe as dd
import pandas as pd
from distributed import Client, LocalCluster

import learning_flock as lf


def track_fleet(
    log: dd.DataFrame, scenario: lf.Scenario, **options: Unpack[lf.TrackerOptions]
) -> dd.DataFrame:
    """Give the estimates of a log with the columns `time`, `tag`, `sensor` and `value`."""
    numbers = scenario.state_names + [f"{name}_std" for name in scenario.state_names]
    types = {"time": log["time"].dtype, "tag": log["tag"].dtype} | dict.fromkeys(numbers, float)
    no_rows = pd.DataFrame(columns=list(types)).astype(types)

    def track(part: pd.DataFrame) -> pd.DataFrame:
        if part.empty:
            return no_rows
        return pd.DataFrame(lf.track(part, scenario, **options)).astype(types)

    return log.shuffle("tag").map_partitions(track, meta=no_rows)


def local_cluster(workers: int) -> LocalCluster:
    """Start worker processes that only this machine can reach."""
    return LocalCluster(
        n_workers=workers, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    )


def main() -> None:
    scenario = lf.Scenario("ranging")
    fleet = lf.simulate(scenario, tags=200)
    with local_cluster(workers=2) as cluster, Client(cluster):
        # An archive would come from dd.read_parquet, and go to to_parquet.
        log = dd.from_pandas(pd.DataFrame(fleet.log), npartitions=8)
        estimates = track_fleet(log, scenario, smooth=True).compute()
    error = lf.score(estimates, fleet.truth)["distance"]
    print(f"{len(estimates)} estimates of {estimates['tag'].nunique()} tags, {error:.2f} m off")


if __name__ == "__main__":
    main()
