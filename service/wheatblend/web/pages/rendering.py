"""Turning a template into a response."""

from collections.abc import AsyncIterator, Callable
from urllib.parse import urlencode

from fastapi import Depends
from fastapi.responses import HTMLResponse
from jinja2 import Environment, PackageLoader, StrictUndefined

from wheatblend.web.backend import Shared
from wheatblend.web.pages import figures
from wheatblend.web.pages.chart import draw_chart
from wheatblend.web.pages.flow import draw_flow, unsettled_tonnes
from wheatblend.web.pages.gauges import gauges_of

_FILTERS: list[Callable[..., object]] = [
    figures.counted,
    figures.in_words,
    figures.label,
    figures.money,
    figures.number,
    figures.sentence,
    figures.tonnes,
]
_templates = Environment(
    loader=PackageLoader("wheatblend.web.pages"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_templates.filters.update({write.__name__: write for write in _FILTERS})
_templates.globals.update(
    draw_chart=draw_chart,
    draw_flow=draw_flow,
    gauges_of=gauges_of,
    unsettled_tonnes=unsettled_tonnes,
    share_of_best=figures.share_of_best,
    query=lambda **names: urlencode(names),
)


def render(template: str, **context: object) -> HTMLResponse:
    return HTMLResponse(_templates.get_template(template).render(context))


async def _take_turn(backend: Shared) -> AsyncIterator[None]:
    async with backend.views:
        yield


IN_TURN = Depends(_take_turn, scope="function")
