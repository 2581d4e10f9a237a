"""What the command says about itself, and docs/options.md. Both are generated from `Options`."""

import textwrap
from dataclasses import Field, fields
from typing import Any

from algencan.interfaces.ipopt_options import ALIASES
from algencan.options import Options

PAGE_OPENING = """\
# Options

<!-- Generated from algencan/options.py by `python -P ci/options_page.py`. -->

Every option has the same name everywhere:

```python
import algencan

problem = algencan.read_nl("examples/power_flow.nl")
result = algencan.solve(problem, time_limit=10)
result = algencan.solve(problem, options=algencan.Options(time_limit=10))
```

```sh
algencan examples/power_flow.nl time_limit=10
```

The command's default for `verbose` is 2. The groups named after algorithms hold the paper's parameters, which seldom
need a change.
"""
ALIASES_OPENING = """\
The command, Pyomo, cyipopt, CasADi and CVXPY also understand these, and read `ipopt.opt`: see
[in place of Ipopt](ipopt.md).
"""


def option_list() -> str:
    lines = []
    for group, options in _groups().items():
        lines.append(f"{group}:")
        for option in options:
            lines += _entry(f"{option.name}={_default(option)}", option.metadata["help"] + _choices(option))
        lines.append("")
    lines.append("Ipopt's names, and what they set:")
    for name, alias in ALIASES.items():
        lines += _entry(name, alias.meaning)
    return "\n".join(lines)


def options_page() -> str:
    lines = [PAGE_OPENING]
    for group, options in _groups().items():
        lines += [f"## {group}", "", "| option | default | values | meaning |", "|---|---|---|---|"]
        for option in options:
            cells = f"`{option.name}`", _default(option), option.metadata["rule"].wording, option.metadata["help"]
            lines.append("| " + " | ".join(cell.replace("|", r"\|") for cell in cells) + " |")
        lines.append("")
    lines += ["## Ipopt's names", "", ALIASES_OPENING, "| option | sets |", "|---|---|"]
    lines += [f"| `{name}` | {alias.meaning} |" for name, alias in ALIASES.items()]
    return "\n".join([*lines, ""])


def _groups() -> dict[str, list[Field[Any]]]:
    groups: dict[str, list[Field[Any]]] = {}
    for option in fields(Options):
        groups.setdefault(option.metadata["group"], []).append(option)
    return groups


def _default(option: Field[Any]) -> str:
    return f"{option.default:g}" if isinstance(option.default, float) else str(option.default)


def _choices(option: Field[Any]) -> str:
    rule = option.metadata["rule"]
    return f" It is {rule.wording}." if rule.kind is str else ""


def _entry(title: str, text: str) -> list[str]:
    return textwrap.wrap(text, 116, initial_indent=f"  {title} ".ljust(36), subsequent_indent=" " * 36)
