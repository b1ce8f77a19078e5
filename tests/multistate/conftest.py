import numpy as np
import pandas as pd
import pytest

import lifestats as ls


@pytest.fixture(scope="session")
def mgus():
    data = ls.datasets.load("mgus2")
    return data.assign(male=(data["sex"] == "male") * 1, band=np.digitize(data["age"], [65, 75]))


@pytest.fixture(scope="session")
def r(reference):
    return reference("multistate")


@pytest.fixture(scope="session")
def small(r):
    return pd.DataFrame(r["small"]["data"])


@pytest.fixture(scope="session")
def staggered(r):
    """Tied times with late entry, whole weights and two sites."""
    return pd.DataFrame(r["staggered"]["data"])
