"""The report of a fit to data: `sample_fit` picks evaluations, and `report_fit` does the heavy work on them."""

from swarmeda.search.fit.report import report_fit
from swarmeda.search.fit.sample import FitSample, sample_fit

__all__ = ["FitSample", "report_fit", "sample_fit"]
