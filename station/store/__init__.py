"""The result store: a station's own SQLite file, or the central PostgreSQL database."""

from station.store.address import display_name
from station.store.lots import LotFilter, LotSummary, Tally
from station.store.store import Attempts, Outcome, Store, open_store

__all__ = ["Attempts", "LotFilter", "LotSummary", "Outcome", "Store", "Tally", "display_name", "open_store"]
