"""Small instances as text, for a report that shows them whole."""

import json
import textwrap

from batchshop.instances.base import Instance


def block(text: str) -> str:
    """Returns text as a block that Markdown leaves alone."""
    return textwrap.indent(text, "    ")


def row_by_row(instance: Instance) -> str:
    """Returns the instance as lines of text, without the values that are at their defaults."""
    lines = [f"problem: {instance.problem}"]
    for key, value in instance.model_dump(mode="json", exclude_defaults=True).items():
        if isinstance(value, list) and value and isinstance(value[0], dict):
            lines += [f"{key}:", *(f"  {json.dumps(row, ensure_ascii=False)}" for row in value)]
        else:
            lines.append(f"{key}: {json.dumps(value, ensure_ascii=False)}")
    return "\n".join(lines)
