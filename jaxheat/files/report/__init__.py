"""report.html: one page that needs no other file and no network."""

from jaxheat.files.report.page import render

__all__ = ["render"]
