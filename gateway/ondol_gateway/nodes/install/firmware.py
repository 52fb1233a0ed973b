"""The firmware's files: which belong on a board, compiled or listed for mip.

``python -m ondol_gateway.nodes.install.firmware`` prints the repository's ``package.json``.
"""

import json
import subprocess
from pathlib import Path

import ondol_node
from ondol_gateway.nodes.install.shrinking import shrink
from ondol_models.errors import InputError

PACKAGE = Path(ondol_node.__file__).parent
MISSING_TOOL = '{} is not installed; add it with: pip install "ondol[node]"'


def modules() -> list[Path]:
    """Source files relative to the package's parent."""
    return sorted(path.relative_to(PACKAGE.parent) for path in PACKAGE.rglob("*.py"))


def entry_point() -> Path:
    """The board's ``main.py``, in a checkout or where the wheel puts it."""
    root = PACKAGE.parent
    return root / "main.py" if root.name == "firmware" else root / "ondol_firmware" / "main.py"


def shrunk_sources() -> dict[Path, str]:
    """Each of `modules` as it is compiled."""
    names = {path: ".".join(path.with_suffix("").parts).removesuffix(".__init__") for path in modules()}
    sources = {name: (PACKAGE.parent / path).read_text("utf-8") for path, name in names.items()}
    shrunk = shrink(sources)
    return {path: shrunk[name] for path, name in names.items()}


def compile_into(folder: Path) -> int:
    """Write each module as .mpy, and return the format's version. Plain bytecode suits any processor."""
    try:
        import mpy_cross  # type: ignore[import-untyped]
    except ImportError:
        raise InputError(MISSING_TOOL.format("mpy-cross")) from None
    for source, text in shrunk_sources().items():
        target = folder / source.with_suffix(".mpy")
        target.parent.mkdir(parents=True, exist_ok=True)
        (scratch := target.with_suffix(".py")).write_text(text, "utf-8")
        arguments = ("-O3", "-s", source.stem, "-o", target, scratch)  # without line numbers, which take heap
        with mpy_cross.run(*arguments, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True) as compiler:
            complaint = compiler.communicate()[0]
        scratch.unlink()
        if compiler.returncode:
            raise InputError(f"mpy-cross cannot compile {source}: {complaint.strip()}")
    return target.read_bytes()[1]


def package_json() -> str:
    """The list from which mip installs the package."""
    pairs = [json.dumps([path.as_posix(), f"firmware/{path.as_posix()}"]) for path in modules()]
    urls = ",\n    ".join(pairs)
    return f'{{\n  "version": "{ondol_node.VERSION}",\n  "urls": [\n    {urls}\n  ]\n}}\n'


if __name__ == "__main__":
    print(package_json(), end="")
