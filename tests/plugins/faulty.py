"""Plug-ins with one fault each."""

import sys

import numpy as np
from pydantic import BaseModel

import swarmeda


class Faulty(swarmeda.Algorithm):
    class Parameters(BaseModel):
        fault: str = ""

    def start(self):
        self.told = 0
        if self.parameters.fault == "start":
            sys.exit("no licence")
        if self.parameters.fault == "state":
            self.helper = {"steps": [object()]}

    def ask(self):
        points = self.rng.uniform(self.low, self.high, (4, len(self.low)))
        answers = {"flat": points[0], "none": None, "nan": points * np.nan, "empty": points[:0], "text": "points"}
        return answers.get(self.parameters.fault, points)

    def tell(self, points, values, violations):
        self.told += 1
        if self.parameters.fault == "tell" and self.told == 2:
            raise KeyError("inertia")
        if self.parameters.fault == "later state":
            self.seen = set()


class Incomplete(swarmeda.Algorithm):
    def ask(self):
        return [self.low]


class Constructed(Faulty):
    def __init__(self):
        self.told = 0


class Named(Faulty):
    class Parameters(BaseModel):
        name: str = ""
