from bench import faults


def test_kills_and_pauses_under_load_lose_nothing_and_change_nothing(rig):
    report = faults.run(rig, faults=12, seed=1)
    assert report.clean, report
    assert len(report.jobs) == 3 and report.acknowledged >= 120
