"""Pages, plots and result tables. Each page needs no other file and no network."""

from jaxheat.reports.page import render

__all__ = ["render"]
