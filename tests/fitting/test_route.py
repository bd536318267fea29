"""The report of a fit, through the API."""

from tests.fitting.test_series import FLOW, tell_lines
from tests.rig import external


def test_the_report_is_of_the_best_point_and_leaves_out_excluded_rows(api):
    job = api.create(external(metrics=[FLOW]))
    empty = api.call("GET", f"/v1/jobs/{job}/fit")
    assert (empty["parameters"], empty["sum_of_squares"], len(empty["warnings"])) == ([], None, 1)
    tell_lines(api, job, 1)
    first = api.call("GET", f"/v1/jobs/{job}/fit")
    assert [each["standard_error"] for each in first["parameters"]] == [None, None]
    assert "not yet converged" in first["warnings"][0]
    tell_lines(api, job, 11)
    for _ in range(2):
        fit, best = api.call("GET", f"/v1/jobs/{job}/fit"), api.job(job)["best"]
        assert (fit["evaluation"], fit["sum_of_squares"]) == (best["evaluation"], best["value"])
        assert [each["value"] for each in fit["parameters"]] == best["x"]
        pairs = zip(best["series"]["flow"], FLOW["match"], strict=True)
        assert fit["residuals"] == {"flow": [observed and (found - observed) / 0.5 for found, observed in pairs]}
        api.call("PATCH", f"/v1/jobs/{job}/evaluations/{best['evaluation']}", json={"excluded": True})


def test_a_job_that_fits_no_data_has_no_report(api):
    answer = api.get(f"/v1/jobs/{api.create(external())}/fit")
    assert answer.status_code == 409
    assert "`match`" in answer.json()["detail"]
