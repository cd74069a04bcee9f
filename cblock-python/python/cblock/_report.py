"""The HTML report."""

import html
import pathlib
from dataclasses import dataclass, field

from ._options import Path


@dataclass(frozen=True)
class Report:
    """One page on a model's recall, cost, blocks and trees. A notebook shows it in place.

    Attributes:
        html: The whole page. It has no script, and fetches nothing.
    """

    html: str = field(repr=False)

    def save(self, path: Path) -> None:
        """Write the page to a file."""
        pathlib.Path(path).expanduser().write_bytes(self.html.encode())

    def _repr_html_(self) -> str:
        # A frame keeps the page's styles out of the notebook. In it, a bare #link would load the
        # notebook's own address.
        page = html.escape(self.html.replace(' href="#', ' href="about:srcdoc#'))
        style = "width: 100%; height: 720px; border: 0"
        return f'<iframe title="cblock report" sandbox style="{style}" srcdoc="{page}"></iframe>'
