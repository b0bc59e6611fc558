"""The buttons that start and leave the demo."""

from nicegui import Client, ui

from leadzero.controller.console.own_loop import EXPLAINED
from leadzero.controller.console.pages.widgets import box, button, say, text
from leadzero.controller.console.shop import Shop


def demo_button(shop: Shop, classes: str = "") -> None:
    leaving = shop.demo

    async def switch() -> None:
        try:
            if leaving:
                await shop.leave_demo()
            else:
                shop.start_demo()
        except EXPLAINED as refusal:
            say(trouble, str(refusal))
        else:
            _close_all_pages()

    with box("stack demo-switch"):
        with box("line"):
            button("Leave the demo" if leaving else "Start the demo", switch, classes)
        trouble = text("", "trouble")
        say(trouble, "")


def _close_all_pages() -> None:
    """No button that was shown for a simulator may act on real equipment, also if its page is offline now."""
    own = ui.context.client
    for client in list(Client.instances.values()):
        path = client.request.url.path
        client.content.clear()
        if client is not own and path.startswith(("/gauge", "/solvers", "/records")):
            client.run_javascript("location.reload()")
        else:
            client.open("/")
