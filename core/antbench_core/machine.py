"""The kind of processor, on which every time in seconds depends."""

import platform
import re
from contextlib import suppress
from functools import cache
from pathlib import Path


@cache
def processor() -> str:
    model = ""
    with suppress(OSError):
        described = Path("/proc/cpuinfo").read_text()
        # A virtual machine may give several generations one name, and ARM gives none.
        fields = dict(
            re.findall(r"^(model name|cpu family|model|CPU part)\s*: (.*)", described, re.M)
        )
        model = fields.pop("model name", "")
        model = ", ".join(filter(None, [model, *map(" ".join, fields.items())]))
    model = model or platform.processor()
    return f"{platform.machine()} ({model})" if model else platform.machine()
