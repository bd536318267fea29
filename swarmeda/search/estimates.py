"""`recommended`: the point to use, and the values to expect there."""

from typing import Any

from swarmeda.search.suggester import Suggester


def needs_model(suggester: Suggester) -> bool:
    """Whether the best result may be luck, so that `estimate_optimum` has work to do."""
    return suggester.problem.objectives == 1 and suggester.algorithm.sees_noise


def estimate_optimum(suggester: Suggester) -> dict[str, Any] | None:
    if not needs_model(suggester):
        return None
    from swarmeda.search.recommendation import estimate  # its models are slow to import

    if (found := estimate(suggester.problem)) is None:
        return None
    space, value = suggester.space, suggester.spec.sign * found.value
    return {
        "x": space.show(space.decode(found.point[None]))[0],
        "value": value,
        "uncertainty": found.uncertainty,
        "metrics": suggester.spec.metric_schema.expected(value, found.constraints),
    }


def recommend_best(best: dict[str, Any] | None, is_exact: bool) -> dict[str, Any] | None:
    if best is None:
        return None
    return {
        "x": best["x"],
        "value": best["value"],
        "uncertainty": 0.0 if is_exact else None,
        "metrics": best["metrics"],
    }
