"""Makes a small heap, which MicroPython never compacts, go further.

Jobs take turns: the code for planning, for documents and for samples is about 10 KB each, and `begin` unloads one
before the next is imported. New code that runs seldom should be such a job. Keep numbers in arrays, since a float in a
list or attribute takes 32 bytes. Keep names few: MicroPython's table of names takes 7 KB more once it passes 620
entries. The firmware has about 460, and each zone adds 7.
"""

import gc
import sys

# Jobs that never run at once, and the modules that only they need. Import those inside a function, after `begin`,
# and keep none of their objects once the job is done.
PLANNING = ("planning.lookahead", "planning.solver")
DOCUMENTS = ("documents.parsing", "flash")
SAMPLES = ("spool.samples", "spool.segments")

_ROOMY_BYTES = 400_000  # a larger heap can hold every job's code
_job: tuple[str, ...] = ()


def tidy() -> None:
    """Collect now, and from then on well before the heap is full. Call it around whatever makes lasting objects.

    Left alone, the collector waits until garbage fills the heap. What survives is then strewn all over it, and a
    message finds no kilobyte in one piece although tens are free.
    """
    if hasattr(gc, "threshold"):
        gc.collect()
        gc.threshold(gc.mem_free() // 3)  # type: ignore[attr-defined]


def settle() -> None:
    """Collect, if the heap is small, so that the next objects go low down and leave the free space in one piece."""
    if SMALL:
        gc.collect()


def begin(job: tuple[str, ...]) -> None:
    """Make room for a job, by unloading the code of the last one."""
    global _job
    if SMALL and job is not _job:
        for name in _job:
            if sys.modules.pop("ondol_node." + name, None):
                package, _, module = ("ondol_node." + name).rpartition(".")
                delattr(sys.modules[package], module)
        _job = job
        tidy()


def intern(text: str) -> str:
    """The same text from MicroPython's table of names, where it takes a third of the room, once, and for ever."""
    if SMALL and len(text) < 60:  # a name may have 255 bytes
        hasattr(text, text)  # which enters it in the table
        return text.encode().decode()
    return text


SMALL = hasattr(gc, "mem_free") and gc.mem_free() + gc.mem_alloc() < _ROOMY_BYTES  # type: ignore[attr-defined]
