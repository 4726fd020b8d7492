"""The report: one HTML file that needs no network.

content   the numbers that the page's script draws
wording   the page's sentences
page      puts these into the template
assets/   the template, the style and the script
"""

from graphl0._views.report.page import Page, render
from graphl0._views.report.wording import Source

__all__ = ["Page", "Source", "render"]
