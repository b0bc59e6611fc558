"""The addresses of the solvers."""

from fastapi import Request
from nicegui import ui

from leadzero.controller.config.quantities import shown
from leadzero.controller.console.pages.frame import Page, explaining, trouble
from leadzero.controller.console.pages.solve.solver import SolverPage
from leadzero.controller.console.shop import Shop
from leadzero.controller.console.solving import TITLES


def add_routes(shop: Shop) -> None:
    @ui.page("/solvers")
    @ui.page("/solvers/{method}")
    def solver(request: Request, method: str = "span") -> None:
        page = Page(shop, request, "Solvers", TITLES.get(method, ""))
        if method in TITLES:
            with explaining("All parts", "/parts"):
                SolverPage(page, method)
        else:
            trouble(f"There is no solver {shown(method)}.", "All solvers", "/solvers")
