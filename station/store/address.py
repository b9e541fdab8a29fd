"""Tells a database URL from a path, and keeps its password out of sight."""

import re
from urllib.parse import quote

from sqlalchemy import URL, make_url
from sqlalchemy.exc import ArgumentError

from limits.errors import InputError

# A mistyped URL must not be taken for a file name, which messages repeat.
_URL = re.compile(r"://|^\W*postgres[\w+]*:|password\s*=|\w\w:[^@]*@", re.IGNORECASE)
_SCHEMES = ("postgresql", "postgres", "postgresql+psycopg")
_FORM = "Write it as postgresql://USER:PASSWORD@HOST:PORT/DATABASE, with %40 for any @ in the password."


def is_url(db: str) -> bool:
    return _URL.search(db) is not None


def parse_url(db: str) -> URL:
    try:
        url = make_url(db.strip())
    except (ArgumentError, ValueError):
        url = None
    # After a second @, the rest of the password would be read as the host.
    if url is None or url.drivername.lower() not in _SCHEMES or db.count("@") > 1:
        raise InputError(f"That is not a PostgreSQL URL. {_FORM}")
    if re.search(r"[=&\s]", f"{url.host}{url.database}"):
        raise InputError(f"The URL's host or database name holds =, & or a space. {_FORM}")
    return url.set(drivername="postgresql+psycopg")


def display_name(db: str) -> str:
    """`db` as it may be shown, logged or put in a report."""
    if not is_url(db):
        return db
    url = parse_url(db)
    return URL.create("postgresql", url.username, None, url.host, url.port, url.database).render_as_string()


def without_passwords(text: str, url: URL) -> str:
    in_query = [value for key, values in url.normalized_query.items() if "password" in key.lower() for value in values]
    for secret in filter(None, [url.password, *in_query]):
        text = text.replace(secret, "***").replace(quote(secret, safe=""), "***")
    return text
