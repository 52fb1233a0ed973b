"""Makes a small heap, which MicroPython never compacts, go further.

Jobs take turns: the code for estimating, planning, documents and history is 6 to 12 KB each, and `begin` unloads one
before the next is imported. Code that runs less than once a minute should be in such a job, and work on plain objects
that stay. Ask for nothing over 1 KB in one piece once the node runs. Keep numbers in arrays, since a float in a list or
attribute takes 20 bytes. A module costs about 200 bytes before its code and a name 20, and the table of names takes
9 KB more at once when it passes 1,260 entries.
"""

import gc
import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    Job = str | tuple["Job", ...]  # names of modules, or other jobs, whose text is then in memory only once

# Jobs that never run at once, and the modules that only they need. Import those inside a function, after `begin`,
# and keep none of their objects once the job is done.
IDLE = ()
PAGING = "planning.paging"
_MODEL = "planning.model", PAGING
_WITNESS = "control.witness control.window"
ESTIMATING = "control.estimating control.crossing planning.estimator planning.expecting", _WITNESS, _MODEL
MODELLING = "planning.lookahead planning.advice planning.expecting", _MODEL  # the first half of a plan,
SOLVING = "planning.solver planning.intent"  # and the second
PLANNING = "control.replanning planning.goals", MODELLING, SOLVING
JOURNAL = "control.journal flash"
READING = (  # the first half of taking a document, before it is stored
    "documents.settings documents.distrust documents.floors documents.models documents.forecasts documents.orders "
    "fields planning.advice hardware.stored hardware.wiring hardware.fitting hardware.drivers.table",
    _WITNESS,
    _MODEL,
)
DOCUMENTS = "documents.revisions", READING, JOURNAL
HISTORY = "control.reports spool.samples spool.segments reasons"

_ROOMY_BYTES = 400_000  # a larger heap can hold every job's code
job: "Job" = IDLE  # whose code may be loaded


def collect() -> None:
    """Collect now, and from then on well before the heap is full. Call it around whatever makes lasting objects.

    Left alone, the collector waits until garbage fills the heap. What survives is then strewn all over it, and a
    message finds no kilobyte in one piece although tens are free.
    """
    if hasattr(gc, "threshold"):
        gc.collect()
        gc.threshold(gc.mem_free() // 3)  # type: ignore[attr-defined]


def has_room(size_bytes: int) -> bool:
    """Whether so much is free, though perhaps not in one piece."""
    if SMALL:
        gc.collect()
    return not SMALL or gc.mem_free() >= size_bytes  # type: ignore[attr-defined]


def begin(next_job: "Job") -> None:
    """Make room for a job, by unloading the code of the last one."""
    global job
    if SMALL and next_job is not job:
        unload(job)
        job = next_job


def unload(modules: "Job") -> None:
    """If the heap is small, forget those modules. Their code goes with the last object that refers to it."""
    if not SMALL:
        return
    for name in _names(modules):
        name = "ondol_node." + name
        if sys.modules.pop(name, None):
            package, _, module = name.rpartition(".")
            if hasattr(sys.modules[package], module):  # not if its import failed
                delattr(sys.modules[package], module)
    collect()


def _names(modules: "Job") -> "list[str]":
    return modules.split() if isinstance(modules, str) else [name for part in modules for name in _names(part)]


def intern(text: str) -> str:
    """The same text from MicroPython's table of names, where it takes a third of the room, once, and for ever."""
    if SMALL and len(text) < 60:  # a name may have 255 bytes
        hasattr(text, text)  # which enters it in the table
        return text.encode().decode()
    return text


SMALL = hasattr(gc, "mem_free") and gc.mem_free() + gc.mem_alloc() < _ROOMY_BYTES  # type: ignore[attr-defined]
