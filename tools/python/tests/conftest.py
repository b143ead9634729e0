import numpy as np
import pandas as pd
import pytest

import retrodb

START = pd.Timestamp("2024-03-01", tz="UTC")


def scattered(count, seed):
    """Points around Berlin, each at its own second of one day."""
    rng = np.random.default_rng(seed)
    return pd.DataFrame(
        {
            "lon": rng.uniform(13, 14, count).round(5),
            "lat": rng.uniform(52, 53, count).round(5),
            "time": START + pd.to_timedelta(rng.permutation(max(count, 86_400))[:count], "s"),
        }
    )


@pytest.fixture
def fixes():
    frame = scattered(2_000, seed=1)
    return frame.assign(mmsi=[f"s{n % 50}" for n in frame.index], sog=frame.index % 30)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "fleet.rdb"


@pytest.fixture
def db(path, fixes):
    with retrodb.create(path) as db:
        db.load(fixes, key="mmsi", lon="lon", lat="lat", time="time", hold="1h")
        yield db
