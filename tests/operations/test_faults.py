import pytest

from bench import faults
from tests.rig import NoSmallDiskError


@pytest.mark.parametrize("name", faults.STORES)
def test_faults_under_load_lose_nothing_and_change_nothing(rig, name):
    try:
        store = faults.STORES[name](rig)
    except NoSmallDiskError as error:
        pytest.skip(str(error))
    report = faults.run(rig, store, faults=6, seed=1)
    assert report.clean, str(report)
    assert len(report.jobs) == 4 and report.acknowledged >= 180 and report.corrections
