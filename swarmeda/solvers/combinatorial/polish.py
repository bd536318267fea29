"""L-BFGS on the floats of the incumbent, which gives them the digits that random steps cannot."""

from swarmeda.core.scores import FAILED
from swarmeda.solvers.lbfgs import LBFGS


class Polish(LBFGS):
    """Every descent starts at the incumbent. Its order, subset or assignment stays as it is."""

    name = "polish"

    def start(self) -> None:
        if self.shared.incumbent_score != FAILED:
            self._descend_from(self.shared.incumbent, self.shared.incumbent_score)
