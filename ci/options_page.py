"""Write docs/options.md from the installed package's `Options`."""

from pathlib import Path

from algencan.cli.manual import options_page

(Path(__file__).parents[1] / "docs/options.md").write_text(options_page(), encoding="utf-8")
