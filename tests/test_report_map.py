import inspect
import operator
import re
from pathlib import Path

import jaxheat as jh

PAGE = (Path(__file__).parent.parent / "docs" / "reports.md").read_text("utf-8")
MENTIONS = re.findall(r"`(jh\.)?(\w+(?:\.\w+)*)(?:\((\w+)=\))?`", PAGE)


def test_every_name_on_the_map_of_the_reports_is_public():
    assert len(MENTIONS) > 150
    for prefix, path, keyword in MENTIONS:
        *parents, name = (path if prefix else f"correlations.{path}").split(".")
        home = operator.attrgetter(".".join(parents))(jh) if parents else jh
        assert name in home.__all__, path
        assert not keyword or keyword in inspect.signature(getattr(home, name)).parameters, path
