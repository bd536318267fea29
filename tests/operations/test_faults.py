from tests.rig.faults.load import KINDS
from tests.rig.faults.run import run
from tests.rig.faults.saboteur import Replicated


def test_faults_under_load_lose_nothing_and_change_nothing(rig):
    report = run(rig, Replicated(rig), faults=8, seed=1)
    assert report.clean, str(report)
    assert any("failover" in name for name in report.faults)
    assert len(report.jobs) == len(KINDS) and report.acknowledged >= 180 and report.corrections
