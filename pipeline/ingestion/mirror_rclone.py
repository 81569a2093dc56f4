"""Runs rclone so that it never prompts, ends with this process, and repeats no login."""

import json
import os
import re
import shutil
import subprocess
import sys
from collections.abc import Generator
from contextlib import ExitStack
from typing import IO, Any

from ..errors import SourceError
from ..progress import stepped

_DEFAULTS = {"RCLONE_CONTIMEOUT": "30s", "RCLONE_TIMEOUT": "1m", "RCLONE_LOW_LEVEL_RETRIES": "3"}
_ALLOWED = re.compile(
    r"RCLONE_(CONFIG|PASSWORD_COMMAND|CA_CERT|CLIENT|NO_CHECK_CERTIFICATE|HEADER|USER_AGENT|USE_COOKIES|BIND|BWLIMIT"
    r"|TPSLIMIT|TRANSFERS|CHECKERS|MAX_CONNECTIONS|CONTIMEOUT|TIMEOUT|LOW_LEVEL_RETRIES|FTP|SFTP|HTTP|WEBDAV|S3)(_|$)"
)
"""A variable can set any flag. Only those pass that say how to reach a server, not what to do there."""
_FLAGS = ("--ask-password=false", "--retries=1", "--use-json-log", "--log-level=DEBUG", "--stats=1s")
_LOGIN = re.compile(r'(?<=://)[^"]*@|\?[^\s"=]*=[^\s"]*|(?<=parse )(?:"|line|config item).*', re.DOTALL)


def rclone(*arguments: str, output: IO[bytes]) -> Generator[dict[str, Any], None, None]:
    """Yield the entries of rclone's log. Each error is an entry with a `cause`, the only text that may be shown."""
    program = shutil.which("rclone") or shutil.which("rclone", path=os.path.dirname(sys.executable))
    if not program:
        how = "`apt install rclone`, `brew install rclone` or `conda install -c conda-forge rclone`"
        raise SourceError(f"rclone is not on the PATH. Install it with {how}, or see https://rclone.org/install/")
    variables = {key: text for key, text in os.environ.items() if not key.startswith("RCLONE_") or _ALLOWED.match(key)}
    # In a session of its own, a process has no terminal to ask at.
    options: dict[str, Any] = {"start_new_session": True, "env": _DEFAULTS | variables}
    with ExitStack() as stack:
        pipes: dict[str, Any] = {"stdin": subprocess.DEVNULL, "stdout": output, "stderr": subprocess.PIPE}
        process = stack.enter_context(subprocess.Popen([program, *_FLAGS, *arguments], **pipes, **options))
        stack.callback(process.kill)
        # The pipe closes when this process dies, even of SIGKILL.
        watch = ["/bin/sh", "-c", 'read line; kill -9 "$0"', str(process.pid)]
        stack.callback(stack.enter_context(subprocess.Popen(watch, stdin=subprocess.PIPE, **options)).kill)
        assert process.stderr
        explained, last, done = False, "", None
        for line in process.stderr:
            try:
                entry = json.loads(line[line.index(b'{"') :])  # A prompt that got no answer may come before it.
            except ValueError:
                entry = {"level": "notice", "msg": line.decode(errors="replace")}
            text = entry.get("msg", "").strip()
            if stats := entry.get("stats"):
                now = (os.fstat(output.fileno()).st_size, *map(stats.get, ("bytes", "listed", "transfers")))
                if now != done and any(now):
                    stepped()
                done = now
            elif text.startswith("skipping because of error"):  # how a web server's refusal of one file is logged
                if "not found" not in text:
                    entry["cause"] = _without_login(text.partition(": ")[2])
            elif entry.get("level") == "error" and not text.startswith(("Attempt ", "not deleting")):
                explained, entry["cause"] = True, _without_login(text)
            elif entry.get("level") not in ("debug", "info") and text:
                last = text
            yield entry
        if process.wait() and not explained:
            yield {"cause": _without_login(last) or f"rclone ended with status {process.returncode}"}


def _without_login(text: str) -> str:
    return _LOGIN.sub("...", text)
