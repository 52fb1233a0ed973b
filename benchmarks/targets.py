"""How a benchmark prints a figure beside its target, and reads its memory."""

import re
from pathlib import Path


def judge(name: str, figure: float, *, least: float | None = None, most: float | None = None) -> bool:
    """Print the verdict, and say whether the target is met."""
    met = (least is None or figure >= least) and (most is None or figure <= most)
    target = f"at most {most:g}" if least is None else f"at least {least:g}"
    print(f"{'met ' if met else 'MISS'}  {name}: {figure:.5g} (target: {target})", flush=True)
    return met


def peak_megabytes() -> float:
    """The most memory that this process has held, on Linux."""
    return int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]) * 1024 / 1e6
