"""Runs and supervises Mosquitto as the built-in broker."""

import logging
import os
import re
import shutil
import signal
import subprocess
import sys
import threading
import time
from contextlib import ExitStack, suppress
from pathlib import Path

from ondol_gateway.mqtt.access import Access, Rules
from ondol_gateway.mqtt.credentials import Login
from ondol_gateway.mqtt.listening import listen
from ondol_gateway.mqtt.mosquitto import ACL, CONFIG, PASSWORDS, config_text, login_texts
from ondol_gateway.mqtt.mosquitto_log import MosquittoLog, is_complaint
from ondol_gateway.mqtt.tls import server_context
from ondol_gateway.site import Site
from ondol_models.errors import InputError

if sys.platform != "win32":
    import fcntl

INSTALL = (
    "Run `sudo apt install mosquitto && sudo systemctl disable --now mosquitto`, or `brew install mosquitto`,"
    " and restart the gateway."
)
FOLDER_NAME = "mosquitto"  # in the data folder
SBIN = ("/usr/sbin", "/usr/local/sbin", "/opt/homebrew/sbin", "/home/linuxbrew/.linuxbrew/sbin")  # seldom on PATH
FIRST_RETRY_S, LAST_RETRY_S = 0.5, 30  # after running for the second, it is next restarted after the first
CHECK_S = 0.5  # between two looks at the process and at the stored logins
TIMEOUT_S = 10  # to start, or to stop

_SETTINGS = (
    "user root",  # started by root, it would otherwise become a user who cannot read its files; ignored for others
    "log_dest stderr",
    "log_timestamp false",
    "max_queued_bytes 4194304",
)
# Prints its process id and becomes Mosquitto. A subshell kills the process group when its input closes, which the
# system does however the gateway ends.
_TIED_TO_INPUT = 'exec 9<&0; (read -r _ <&9; kill -9 0) 2>/dev/null & echo $$; exec "$@" 9<&-'

_log = logging.getLogger(__name__)


class MosquittoError(InputError):
    """Mosquitto cannot serve, for a cause that need not hinder amqtt."""


def find_mosquitto() -> str | None:
    """The path of an installed Mosquitto 2. None on Windows, where it could not be tied to the gateway."""
    for folder in (*os.get_exec_path(), *SBIN) if os.name == "posix" else ():
        if program := shutil.which("mosquitto", path=folder):
            with suppress(OSError, subprocess.TimeoutExpired):
                usage = subprocess.run([program, "-h"], capture_output=True, timeout=TIMEOUT_S, check=False)
                if b"mosquitto version 2." in usage.stdout:
                    return str(Path(program).absolute())
    return None


class MosquittoBroker:
    """Follows the logins of `access`. With port 0, `port` is the one chosen once it has started."""

    def __init__(self, program: str, site: Site, data_dir: str | Path) -> None:
        server_context(site)  # names an unusable certificate or key
        self.port = site.broker.port
        self.access = Access(site, data_dir)
        self.access.program = "mosquitto"
        self.process: subprocess.Popen[str] | None = None  # while it is listening
        self._program, self._site = program, site
        self._folder = Path(data_dir).absolute() / FOLDER_NAME
        self._log = MosquittoLog(self.access)
        self._written: list[tuple[Login, Rules]] = []
        self._write_problem: str | None = None
        self._lock = threading.Lock()  # for the files, and for signals to `process`
        self._stopping = threading.Event()
        self._supervisor = threading.Thread(target=self._supervise, name="broker", daemon=True)

    def start(self) -> None:
        """Return once clients can connect. Raises InputError if the address is taken, or MosquittoError."""
        with ExitStack() as held:
            try:
                self._claim_folder(held)
                with listen(self._site.broker.host, self.port, "the embedded MQTT broker") as probe:
                    address, self.port = probe.getsockname()[:2]
                self._write_files(address)
                self._launch()
            except OSError as error:
                raise MosquittoError(f"{self._folder}: Mosquitto cannot be started: {error.strerror}") from None
            self._held = held.pop_all()
        self.access.on_load = self._reload
        self._supervisor.start()

    def stop(self) -> None:
        """End Mosquitto, and remove its files."""
        self._stopping.set()
        self._supervisor.join()
        self._held.close()

    def _claim_folder(self, held: ExitStack) -> None:
        """Lock the folder against a second gateway, and end a Mosquitto that an earlier one left behind."""
        self._folder.mkdir(0o700, exist_ok=True)
        held.callback(os.close, folder := os.open(self._folder, os.O_RDONLY))
        if not _try_lock(folder):
            raise InputError(f"{self._folder.parent}: a gateway is running on this data folder already")
        # Mosquitto inherits this file and its lock, so the id in it is used only while that process lives.
        self._pid_file = held.enter_context((self._folder / "pid").open("a+"))
        deadline = time.monotonic() + TIMEOUT_S
        while not _try_lock(self._pid_file.fileno()) and time.monotonic() < deadline:
            self._pid_file.seek(0)
            if found := re.match(r"[1-9]\d*\n", self._pid_file.read()):
                with suppress(ProcessLookupError):
                    os.killpg(int(found[0]), signal.SIGKILL)
            time.sleep(0.05)
        held.callback(shutil.rmtree, self._folder, ignore_errors=True)

    def _write_files(self, address: str) -> None:
        try:
            # The paths are relative, so that no name of a data folder can be misread.
            self._write(CONFIG, config_text(self._site, address, self.port, Path(), *_SETTINGS))
            self._write_logins()
        except InputError as error:
            raise MosquittoError(str(error)) from None

    def _write_logins(self) -> bool:
        """True if they had changed."""
        if (logins := list(self.access.logins.values())) == self._written:
            return False
        for name, text in zip((PASSWORDS, ACL), login_texts(logins), strict=True):
            self._write(name, text)
        self._written = logins
        return True

    def _write(self, name: str, text: str) -> None:
        """By renaming, so that a full disk leaves the earlier file whole."""
        draft = self._folder / f"{name}.new"
        draft.touch(0o600)
        draft.write_text(text, encoding="utf-8")
        draft.replace(self._folder / name)

    def _reload(self) -> None:
        with self._lock:
            try:
                if self.process and self._write_logins():
                    self.process.send_signal(signal.SIGHUP)  # it also drops clients whose password has gone
                    self._write_problem = None
            except (OSError, InputError) as error:
                if str(error) != self._write_problem:
                    _log.error("Mosquitto keeps its earlier logins: %s", error)
                self._write_problem = str(error)

    def _launch(self) -> None:
        """Return once it listens. Raises MosquittoError or OSError."""
        self._pid_file.truncate(0)
        process = subprocess.Popen(
            ["/bin/sh", "-c", _TIED_TO_INPUT, "sh", self._program, "-c", CONFIG],
            cwd=self._folder,
            stdin=subprocess.PIPE,
            stdout=self._pid_file,
            stderr=subprocess.PIPE,
            errors="replace",
            start_new_session=True,  # a group of its own, which Ctrl+C does not reach
        )
        timeout = threading.Timer(TIMEOUT_S, process.kill)
        timeout.start()
        complaints = []
        for line in process.stderr or ():
            if line.endswith(" running\n"):
                break
            if is_complaint(line):
                complaints.append(line.strip())
        else:
            timeout.cancel()
            _end(process)
            raise MosquittoError(f"Mosquitto did not start: {' '.join(complaints)[:300] or _ending(process)}")
        timeout.cancel()
        for complaint in complaints:
            self._log.read(complaint)
        threading.Thread(target=self._read_log, args=(process,), name="broker log", daemon=True).start()
        self.process = process

    def _read_log(self, process: subprocess.Popen[str]) -> None:
        with suppress(ValueError):  # `_end` has closed the pipe
            for line in process.stderr or ():
                self._log.read(line.strip())

    def _supervise(self) -> None:
        retry_s = FIRST_RETRY_S
        while process := self.process:
            started = time.monotonic()
            while not self._stopping.wait(CHECK_S) and process.poll() is None:
                self.access.refresh()
            with self._lock:
                self.process = None
            _end(process)
            if self._stopping.is_set():
                return
            _log.warning("Mosquitto has stopped (%s); starting it again", _ending(process))
            retry_s = self._restart(FIRST_RETRY_S if time.monotonic() - started > LAST_RETRY_S else retry_s)

    def _restart(self, retry_s: float) -> float:
        """Try until it runs or the gateway stops, and return the delay for the next time."""
        problem = None
        while not self.process and not self._stopping.wait(retry_s):
            retry_s = min(2 * retry_s, LAST_RETRY_S)
            try:
                self._launch()
                _log.info("Mosquitto is running again")
            except (MosquittoError, OSError) as error:
                if str(error) != problem:
                    _log.error("%s", error)
                problem = str(error)
        return retry_s


def _try_lock(descriptor: int) -> bool:
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True


def _end(process: subprocess.Popen[str]) -> None:
    with process:  # closes its input, which ends the subshell
        process.terminate()
        with suppress(subprocess.TimeoutExpired):
            process.wait(TIMEOUT_S)
        process.kill()


def _ending(process: subprocess.Popen[str]) -> str:
    return f"signal {-process.returncode}" if process.returncode < 0 else f"status {process.returncode}"
