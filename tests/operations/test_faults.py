from bench import faults


def test_faults_under_load_lose_nothing_and_change_nothing(rig):
    report = faults.run(rig, faults.Replicated(rig), faults=8, seed=1)
    assert report.clean, str(report)
    assert any("failover" in name for name in report.faults)
    assert len(report.jobs) == 4 and report.acknowledged >= 180 and report.corrections
