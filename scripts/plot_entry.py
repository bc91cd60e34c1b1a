"""Draw the README's picture, which is the first plot of the demo's report."""

from pathlib import Path

import jax

import jaxheat as jh
from jaxheat.reports.plots import draw

if __name__ == "__main__":
    jax.config.update("jax_enable_x64", True)
    result = jh.run_case("stardust")
    picture = draw(result.summary, result.history, result.members, {})["heating"]
    (Path(__file__).parents[1] / "docs" / "stardust.svg").write_text(picture, encoding="utf-8")
