"""A served station on the simulated bench, and an operator who works it through its routes."""

import threading
import time
from contextlib import closing, contextmanager

import httpx

from station.job import Job
from station.store import open_store
from station.tester import open_tester
from station.web.access import Access
from station.web.app import make_app
from station.web.desk import Desk
from station.web.server import address_of, listen, serving

PART = "R5460N208AA"
FAULTS = ("empty", "reversed", "dead", "short:VDD:VSS", "short:COUT:VSS", "stuck_high:DOUT", "stuck_low:COUT")
# The datasheet allows 8 to 16 ms for tVDET3, and 4.225 to 4.275 V for VDET1U.
CHIPS = "serial,fault,tVDET3,VDET1U\nGOOD,,,\nGOOD2,,,\nSLOW,,0.0176,\nEDGE,,,4.275\nLOOSE,open:VDD,,\n"
CHIPS += "".join(f"{fault},{fault},,\n" for fault in FAULTS)
FEW_ROWS = ("VDET3", "tVDET3")
PATIENCE_S = 60


class Remote:
    def __init__(self, url, db):
        self.url, self.db, self.prompts = url, str(db), []
        self.http = httpx.Client(base_url=url, trust_env=False, timeout=PATIENCE_S)

    def state(self):
        return self.http.get("/api/state").json()

    def until(self, *phases):
        deadline = time.monotonic() + PATIENCE_S
        while (state := self.state())["phase"] not in phases:
            assert time.monotonic() < deadline, state
            time.sleep(0.02)
        return state

    def act(self, route, **fields):
        return self.http.post(f"/api/{route}", json={"turn": self.state()["turn"], **fields})

    def settle(self):
        """Carry out every instruction, until the station wants a unit or the lot has stopped."""
        while (state := self.until("ready", "setup", "prompt"))["phase"] == "prompt":
            self.prompts.append(state["prompt"])
            self.act("continue")
        return state

    def start(self, lot="L1", part=PART):
        response = self.act("lot", part=part, lot=lot, operator="Li Wei")
        assert response.status_code == 204, response.text
        return self.settle()

    def test(self, serial):
        assert self.act("unit", serial=serial).status_code == 204
        return self.settle()

    def stop(self):
        self.http.post("/api/stop")
        return self.until("setup")

    def stored(self, lot="L1"):
        with open_store(self.db) as store:
            return [(each.serial, each.attempt, each.bin.label) for each in store.outcomes(lot)]


class Hold:
    """Freezes a unit's test while outputs are on. On its virtual clock the bench would be done too soon to catch."""

    def __init__(self, rows_done):
        self.armed = False
        self.rows = 0  # to let by first
        self._rows_done = rows_done
        self.reached = threading.Event()
        self.simulation = None

    @contextmanager
    def open_tester(self, plan, bench, *, should_stop, **options):
        def pause():
            while self.armed and self.simulation and self.simulation.outputs_on() and not should_stop():
                if self._rows_done() < self.rows:
                    break
                self.reached.set()
                time.sleep(0.01)
            return should_stop()

        with open_tester(plan, bench, should_stop=pause, **options) as tester:
            self.simulation = tester.simulation
            yield tester


@contextmanager
def served(folder, port=0, bench="sim", only=FEW_ROWS, **options):
    chips = folder / "chips.csv"
    chips.write_text(CHIPS, encoding="utf-8")
    job = Job("", bench, "", db=str(folder / "line.db"), sim_units=chips, only=only, **options)
    hold = Hold(lambda: desk.screen.progress.done)
    desk = Desk(bench, True, hold.open_tester)
    with listen("127.0.0.1", port) as listener, serving(make_app(job, desk, Access()), listener), closing(desk):
        line = Remote(address_of(listener), job.db)
        line.hold, line.port = hold, listener.getsockname()[1]
        with closing(line.http):
            yield line
    assert hold.simulation is None or (hold.simulation.outputs_on(), hold.simulation.breaches) == ([], [])
