"""Where a job announces a new best point and its end."""

from typing import Annotated, Literal

from pydantic import Field

from swarmeda.parsing.validation import Model, spelled
from swarmeda.spec.objectives import Secret, Url

Event = Literal["best", "ended"]


class Notify(Model):
    """Each event is posted as a Standard Webhook: `{"type": "job.best" or "job.ended", "timestamp", "data": JOB}`."""

    url: Url
    secret: Secret | None = Field(None, exclude=True, repr=False, description="Signs each notification; never shown")
    events: list[Annotated[Event, spelled(Event)]] = Field(["best", "ended"], min_length=1, max_length=2)
