"""Puts together the report of a fit: standard errors, intervals, correlations and warnings."""

import numpy as np
from scipy.sparse.csgraph import connected_components
from scipy.special import stdtrit

from swarmeda.core.arrays import Bools, Floats
from swarmeda.core.threads import one_thread
from swarmeda.search.fit.linearized import LinearizedFit, linearize
from swarmeda.search.fit.misfit import Misfit, unequal_sigmas
from swarmeda.search.fit.sample import MAX_FLOATS, FitSample, FloatScale
from swarmeda.spec.fit import Fit, FittedParameter
from swarmeda.spec.job import JobSpec
from swarmeda.spec.series import show_list
from swarmeda.tuning.fits import ReportTuning as Tuned

_AT_BOUND = 1e-9  # in ranges. So is a value within a hundredth of its standard error
_APART = 1e-3  # in ranges: nearer points are in the same basin, however exact the fit is
_MAX_NAMED = 8


@one_thread()
@np.errstate(all="ignore")  # a wild result may overflow, and what is not finite becomes null
def report_fit(spec: JobSpec, sample: FitSample | None) -> Fit:
    observations = spec.metric_schema.observations
    assert observations is not None
    if sample is None:
        is_kept = spec.trace == "evaluations"
        warning = "No evaluation has succeeded yet." if is_kept else 'There is no report with "trace": "generations".'
        return Fit(
            parameters=[],
            correlations=[],
            sum_of_squares=None,
            degrees_of_freedom=observations.count,
            residuals={},
            warnings=[warning],
        )

    near, best = sample.near, sample.near.params[0]
    scaled = np.array([observations.scaled(near.details[trial]["series"]) for trial in near.ids.tolist()])
    misfits = [Misfit(observations, name, scaled[0]) for name in observations.slices]
    scale = FloatScale(spec.search_space, best)
    point, count = scale.units(best), len(scale.axes)
    errors, warnings = np.full(count, np.nan), []
    correlations = np.full((count, count) if count <= MAX_FLOATS else (0, 0), np.nan)
    if (linear := linearize(spec, scale, near, scaled, misfits)) is None:
        warnings.append(_why_no_errors(spec, count))
        misfits = [misfit.after_fitting(count * len(misfit.columns) / observations.count) for misfit in misfits]
    else:
        misfits = linear.misfits

    estimated = [misfit for misfit in misfits if not misfit.has_sigma]
    quantile = float(stdtrit(max(min((misfit.freedom for misfit in estimated), default=1e9), 1), 0.975))
    if linear is not None:
        determined = ~linear.in_flat_direction & (quantile * linear.errors < 1)
        errors = np.where(determined, linear.errors, np.nan)
        correlations = (linear.covariance / np.outer(errors, errors)).clip(-1, 1)
        np.fill_diagonal(correlations, np.where(determined, 1.0, np.nan))
        warnings += _state_warnings(linear) + _undetermined_warnings(linear, scale.names, determined)
        warnings += _other_basin(sample, scale, linear, determined, sum(misfit.negligible for misfit in misfits))
    at_bound = np.minimum(point, 1 - point) <= np.fmax(_AT_BOUND, errors / 100)
    if (is_held := at_bound & ~(np.False_ if linear is None else linear.in_flat_direction)).any():
        warnings.append(
            f"At a bound: {_listed(scale.names, is_held)}. A better fit may lie beyond it, so widen the bounds if you "
            "can. Until then, errors and intervals are only rough."
        )
    if spec.metric_schema.limited and not len(sample.values):
        warnings.append("No evaluation has met the limits of the other metrics. This is the one that came closest.")
    if linear is not None and any(axis.levels > 1 and axis not in scale.axes for axis in spec.search_space.axes):
        warnings.append("The errors assume that the parameters which are not floats have their true values.")
    converged = linear is not None and linear.has_converged
    if converged or not count:  # before that, a large misfit is to be expected
        warnings += [warning for misfit in misfits for warning in misfit.warnings()] + unequal_sigmas(misfits)

    return Fit.model_construct(
        parameters=_parameters(scale, best, errors, quantile, at_bound),
        correlations=[show_list(row) for row in correlations],
        sum_of_squares=near.values.item(0),
        degrees_of_freedom=max(observations.count - (count if linear is None else linear.rank), 0),
        residuals=observations.show(np.where(observations.is_observed, scaled[0], np.nan)),
        warnings=warnings,
        converged=converged,
        sigma={misfit.name: misfit.scatter for misfit in estimated if np.isfinite(misfit.scatter)},
        evaluation=near.ids.item(0),
    )


def _parameters(
    scale: FloatScale, best: Floats, errors: Floats, quantile: float, at_bound: Bools
) -> list[FittedParameter]:
    """An interval is symmetric on the parameter's own scale, so on a log scale it is a factor each way."""
    ends = scale.values(scale.units(best) + quantile * np.outer([-1, 1], errors)).clip(scale.low, scale.high).T
    rows = scale.labels, best[scale.columns].tolist(), show_list(errors * scale.slopes(best)), ends.tolist(), at_bound
    return [
        FittedParameter(
            name=name,
            value=value,
            standard_error=error,
            interval=None if error is None else (min(low, value), max(high, value)),
            at_bound=bool(is_at_bound),
            determined=error is not None,
        )
        for name, value, error, (low, high), is_at_bound in zip(*rows, strict=True)
    ]


def _why_no_errors(spec: JobSpec, floats: int) -> str:
    if not 0 < floats <= MAX_FLOATS:
        return f"Errors are given for 1 to {MAX_FLOATS} floats, and this job has {floats:,}."
    advice = "" if spec.algorithm["name"] == "auto" else ", or use `auto`, which makes such evaluations"
    return (
        "The search has not yet converged, or the results are too noisy or too coarsely rounded: the evaluations near "
        f"the best point do not show the effect of every parameter, so there are no errors. Let the job go on{advice}."
    )


def _state_warnings(linear: LinearizedFit) -> list[str]:
    causes = {
        "The search has not yet converged: a better fit is expected near this one, so the values and their errors may "
        "change. Let the job go on.": not linear.has_converged,
        "The errors are only rough, because the evaluations near the best point are few, noisy or coarsely "
        "rounded.": linear.is_rough,
        "The best fit lies on a rule, or on the limit of a metric. The errors ignore that.": linear.is_limited,
    }
    return [text for text, applies in causes.items() if applies]


def _undetermined_warnings(linear: LinearizedFit, names: list[str], determined: Bools) -> list[str]:
    if np.isnan(linear.covariance).any():
        return ["There are too few observations to estimate their sigma, so there are no errors. Give `sigma`."]
    flat, warnings = linear.in_flat_direction, []
    if (combined := flat & linear.has_effect).any():
        groups = connected_components(linear.trade_offs & np.outer(combined, combined))[1]
        for group in np.unique(groups[combined]):
            warnings.append(
                f"Only a combination of {_listed(names, groups == group)} is determined, and not each of them. "
                "Fix one, or add data that tells them apart."
            )
    if (idle := flat & ~combined).any():
        warnings.append(f"Not determined, for lack of any effect on the residuals here: {_listed(names, idle)}.")
    if (loose := ~flat & ~determined).any():
        warnings.append(f"Not determined, since the interval would be wider than the bounds: {_listed(names, loose)}.")
    return warnings


def _other_basin(
    sample: FitSample, scale: FloatScale, linear: LinearizedFit, determined: Bools, negligible: float
) -> list[str]:
    tolerance = max(Tuned.AS_GOOD * linear.variance, negligible)
    rivals = sample.params[sample.values <= sample.near.values[0] + tolerance]
    shifts = np.abs(scale.units(rivals) - linear.point) / np.maximum(Tuned.OTHER_BASIN * linear.errors, _APART)
    if not (shifts := shifts * determined).max(initial=0) > 1 or not linear.has_converged:
        return []
    row = shifts.max(axis=1).argmax()
    places = [f"{name} = {value:.6g}" for name, value in zip(scale.names, rivals[row, scale.columns], strict=True)]
    return [
        f"Another basin fits as well, with {_listed(places, shifts[row] > 1)}. The errors describe only this one. "
        "If the two mean the same, narrow the bounds."
    ]


def _listed(names: list[str], which: Bools) -> str:
    chosen = [name for name, is_chosen in zip(names, which, strict=True) if is_chosen]
    if len(chosen) > _MAX_NAMED:
        chosen[_MAX_NAMED - 1 :] = [f"{len(chosen) - _MAX_NAMED + 1} more"]
    return " and ".join(filter(None, (", ".join(chosen[:-1]), chosen[-1])))
