"""The report of a fit to data."""

from pydantic import Field

from swarmeda.spec.answers import Answer

SUM_OF_SQUARES = "sum_of_squares"  # the name of the objective that the matched metrics make together


class FittedParameter(Answer):
    name: str = Field(description="With `bounds`, its place from 0")
    value: float = Field(description="In the best point")
    standard_error: float | None = Field(description="Null if it is not determined")
    interval: tuple[float, float] | None = Field(description="The 95% interval, cut at the bounds. Null likewise")
    at_bound: bool = Field(description="The best fit lies on one of its bounds, so a better one may lie beyond")
    determined: bool = Field(description="If false, a warning says why")


class Fit(Answer):
    """How well a model fits the data, and how well each parameter is known. Read `warnings` first.

    \f
    Example:
        metrics = [{"name": "y", "match": [0.9, 2.1, 3.0]}]
        result = swarmeda.minimize(lambda x: x * [1, 2, 3], [(0, 5)], metrics=metrics, evaluations=20)
        for parameter in result.fit.parameters:
            print(parameter.name, parameter.value, parameter.interval)
    """

    parameters: list[FittedParameter] = Field(description="Each float. Empty until an evaluation has succeeded")
    correlations: list[list[float | None]] = Field(description="In the same order. Null for one that is not determined")
    sum_of_squares: float | None = Field(description="Of the best point. Null until an evaluation has succeeded")
    degrees_of_freedom: int = Field(description="The observations, less the parameters that the fit determines")
    residuals: dict[str, list[float | None]] = Field(
        description="(result − observation) / sigma, for each matched metric. Null where there is no observation"
    )
    warnings: list[str]
    converged: bool = Field(False, description="No step from the best point is expected to change the fit")
    sigma: dict[str, float] = Field({}, description="Estimated from the residuals, for each metric that gave none")
    evaluation: int | None = Field(None, description="The trial id of the best point")
