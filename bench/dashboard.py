"""How long the dashboard takes to open a job of a million evaluations, beside a small one. Needs `chromium`.

python -m bench.dashboard
"""

import shutil
import statistics
import sys
import tempfile
from pathlib import Path

from playwright.sync_api import Page, sync_playwright

from tests.rig import Rig, benchmark

SMALL, LARGE, REPEATS = 1000, 1_000_000, 9
OBJECTIVE = {"type": "benchmark", "name": "rastrigin", "dimensions": 10, "shift": True}
# Milliseconds since navigation began, at the first frame in which every chart is drawn.
UNTIL_DRAWN = """async () => {
  const drawn = (chart) => chart.querySelector(".trace");
  const charts = () => [...document.querySelectorAll(".plot[role=img]")];
  while (!(document.querySelector("[aria-label='Value against x9']") && charts().every(drawn)))
    await new Promise(requestAnimationFrame);
  return performance.now();
}"""


def seconds_to_open(page: Page, address: str) -> float:
    page.goto("about:blank")  # so that the whole dashboard loads again, as from a link
    page.goto(address, wait_until="commit")
    return page.evaluate(UNTIL_DRAWN) / 1000


def main() -> None:
    chromium = shutil.which("chromium") or sys.exit("this needs `chromium` on the PATH")
    with tempfile.TemporaryDirectory() as folder, Rig(Path(folder)) as rig, sync_playwright() as playwright:
        service = rig.up(data=rig.path("data"))
        page = playwright.chromium.launch(executable_path=chromium).new_page()
        addresses = {}
        for budget in (SMALL, LARGE):
            job = service.api.create(benchmark(budget, objective=OBJECTIVE, algorithm="pso", trace="evaluations"))
            assert service.api.wait(job)["evaluations"] == budget
            addresses[budget] = f"{service.url}/#/jobs/{job}"

        seconds_to_open(page, addresses[SMALL])  # fills the browser's cache
        # Interleaved, so that changes in the machine's speed affect both alike.
        rounds = [{budget: seconds_to_open(page, url) for budget, url in addresses.items()} for _ in range(REPEATS)]
        median = {budget: statistics.median(each[budget] for each in rounds) for budget in addresses}
        for budget, seconds in median.items():
            print(f"{budget:,} evaluations, every point kept: all charts are drawn after {seconds:.2f} s")
        print(f"the large job takes {median[LARGE] / median[SMALL]:.2f} × the time of the small one")


if __name__ == "__main__":
    main()
