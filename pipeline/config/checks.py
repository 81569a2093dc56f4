"""Checks the values that the file, a flag and a variable can all give."""

import os
import re
from typing import Any

from ..errors import UsageError
from ..sources.scan import is_url, locate

_UNITS = {"s": 1, "m": 60, "h": 3600, "d": 86400}
_AMOUNT = r"\s*([0-9]+(?:\.[0-9]+)?)\s*(s(?:ec(?:ond)?s?)?|m(?:in(?:ute)?s?)?|h(?:ours?)?|d(?:ays?)?)\s*"
LOGIN_IN_REMOTE = r"://|@|^:?[^:/]*[,=]|\?[^/=]*="
"""Finds a URL, a connection string or an address with a user in what should be the name of an rclone remote."""


def seconds_in(text: str) -> float | None:
    """Return the seconds in a duration like 30s or 1h30m, or None if the text is no duration."""
    if not re.fullmatch(f"(?:{_AMOUNT})+", text):
        return None
    return sum(float(count) * _UNITS[unit[0]] for count, unit in re.findall(_AMOUNT + r"(?![a-z])", text))


def check_place(value: str | os.PathLike[str]) -> str:
    """Check a path or a URL. No message repeats a URL, which may hold a secret."""
    text = os.fspath(value)
    if "\0" in text:
        raise ValueError("a path cannot hold a null character")
    if "://" in text and not is_url(text) and not text.startswith("file://"):
        raise ValueError("a URL must begin with its scheme in lower case, like s3://")
    if re.search(r"://[^/]*:(?![0-9]+/).*@", text):  # a secret key may hold a slash
        raise ValueError("a URL must not hold credentials; give them in the environment")
    try:
        locate(text)
    except UsageError as error:
        raise ValueError(str(error)) from None
    return text


def check_mirror(path: str, mirror: str | None, days: int | None) -> None:
    """Check a source's keys for a mirror. No message repeats the remote, which may hold a secret."""
    if mirror is not None:
        if re.search(LOGIN_IN_REMOTE, mirror):
            advice = "Give the address and the login to `rclone config`, and name that remote here"
            raise ValueError(f"mirror must not be a URL or a connection string, or hold an @. {advice}")
        if not re.fullmatch(r"(:?\w[\w.+ -]*:|/)[^\x00-\x1f]*", mirror):
            raise ValueError('mirror must be an rclone remote and a folder, like "esa:SIR_SAR_L2/{year}/{month}"')
        if re.search("[{}]", re.sub(r"\{(year|month|day|doy)\}", "", mirror)):
            raise ValueError("mirror may hold {year}, {month}, {day} and {doy}, the day of the year; no other braces")
        if re.search(r"\{.*/\.{0,2}/|\{.*/\.\.?$", mirror):
            raise ValueError("mirror must not have //, . or .. after a date")
        if is_url(path) or (os.path.isabs(path) and os.path.isfile(path)):
            raise ValueError("with a mirror, path must be a folder on this machine")
        if mirror.startswith("/") and f"{path}/".startswith(mirror.rstrip("/") + "/"):
            raise ValueError("path must not lie in the mirror, which would be copied into itself")
    if days is not None and "{" not in (mirror or ""):
        raise ValueError("mirror_days needs a mirror with a date in it, like {year}/{month}")
    if days is not None and not 1 <= days <= 36600:
        raise ValueError("mirror_days must be from 1 to 36600")


def check_dask(text: str) -> str | None:
    if text == "off":
        return None
    address = re.fullmatch(r"(?:(?:tcp|tls|ws|wss|ucx)://)?(?:[\w.-]+|\[[0-9a-fA-F:]+\]):(\d{1,5})", text)
    if text != "local" and not (address and int(address[1]) < 1 << 16):
        raise ValueError('must be "local", "off", or a scheduler\'s address like tcp://host:8786')
    return text


def check_api_url(text: str) -> str:
    if "@" in text or "?" in text:
        raise ValueError("must not hold credentials; set PREFECT_API_AUTH_STRING or PREFECT_API_KEY instead")
    if not re.fullmatch(r"https?://[^/\s]+/\S+", text):
        raise ValueError("must be the address of Prefect's API, like http://host:4200/api")
    return text.rstrip("/")


def _whole(value: object, least: int, most: int) -> int:
    if not re.fullmatch(r"\s*[0-9]{1,9}\s*", str(value)) or not least <= int(str(value)) <= most:
        raise ValueError(f"must be a whole number from {least} to {most}, not {value!r}")
    return int(str(value))


CHECKS: dict[str, Any] = {
    "store": check_place,
    "layouts": lambda value: tuple(
        map(os.fspath, filter(None, value.split(os.pathsep) if isinstance(value, str) else value))
    ),
    "workers": lambda value: _whole(value, 1, 4096),
    "dask": check_dask,
    "api_url": check_api_url,
    "port": lambda value: _whole(value, 0, 65535),
}
"""A flag or a variable may set these keys."""
