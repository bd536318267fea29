"""The tests that Optuna ships for samplers. Its fourth set is for those that refuse several objectives."""

import functools

import pytest
from optuna.testing import pytest_samplers as shipped

import swarmeda


class TestSampler(shipped.BasicSamplerTestCase, shipped.RelativeSamplerTestCase, shipped.MultiObjectiveSamplerTestCase):
    @pytest.fixture
    def sampler(self):
        return functools.partial(swarmeda.optuna.Sampler, seed=1)
