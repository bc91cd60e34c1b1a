"""Pages, plots and result tables. Each page needs no other file and no network.

They show results that have been computed elsewhere. `documents` states what the JSON files hold.
"""

from jaxheat.reports.page import render

__all__ = ["render"]
