"""The routes. docs/operator-page.md lists them, and released ones never change."""

import mimetypes
import threading
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Literal
from urllib.parse import quote

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import FileResponse, JSONResponse, Response
from fastapi.staticfiles import StaticFiles
from pydantic import BaseModel, TypeAdapter

from instruments.errors import BenchError, BenchFileError
from limits.errors import InputError
from station.errors import StoreError
from station.job import Job
from station.reporting import write_lot_report
from station.web.access import Access
from station.web.desk import Desk, OutOfTurnError
from station.web.lot_setup import part_numbers, prepare_lot
from station.web.screen import Screen

STATIC = Path(__file__).parent / "static"
_STATUSES = {InputError: 400, BenchFileError: 400, OutOfTurnError: 409, BenchError: 503, StoreError: 503}
_SCREEN = TypeAdapter(Screen)


class Action(BaseModel, extra="forbid"):
    turn: str


class LotAction(Action):
    part: str
    lot: str
    operator: str


class UnitAction(Action):
    serial: str = ""


def make_app(job: Job, desk: Desk, access: Access) -> FastAPI:
    """`job` holds the station's options; the page adds part, lot and operator."""
    # The Windows registry can call these text/plain, and a browser then refuses them.
    for kind, extension in (("text/javascript", ".js"), ("text/css", ".css"), ("image/svg+xml", ".svg")):
        mimetypes.add_type(kind, extension)
    app = FastAPI(openapi_url=None)  # The built-in API pages load their scripts from the internet.
    app.middleware("http")(access.guard)
    app.mount("/static", StaticFiles(directory=STATIC))
    app.add_exception_handler(RequestValidationError, _malformed)
    for error in _STATUSES:
        app.add_exception_handler(error, _refused)
    numbers = part_numbers(job)
    one_report = threading.Lock()  # Charts are not thread-safe, and the runner needs its share of the processor.

    @app.get("/")
    async def page() -> Response:
        return FileResponse(STATIC / "index.html", media_type="text/html")

    @app.get("/api/state")
    async def state(after: str = "") -> Response:
        screen = desk.screen
        if after == screen.revision:
            return Response(status_code=204)
        return Response(_SCREEN.dump_json(screen), media_type="application/json")

    @app.get("/api/parts")
    async def parts() -> list[str]:
        return numbers

    @app.post("/api/lot", status_code=204)
    def start_lot(action: LotAction) -> None:
        desk.start_lot(action.turn, prepare_lot(job, action.part, action.lot, action.operator))

    # These never block, and being async they never queue behind reports for a thread.
    @app.post("/api/unit", status_code=204)
    async def test_unit(action: UnitAction) -> None:
        desk.test_unit(action.turn, action.serial)

    @app.post("/api/continue", status_code=204)
    async def carry_on(action: Action) -> None:
        desk.carry_on(action.turn)

    @app.post("/api/stop", status_code=204)
    async def stop() -> None:
        desk.stop()

    @app.get("/api/report")
    def report(lot: str, format: Literal["xlsx", "html", "csv", "json", "stdf"]) -> Response:
        with one_report, TemporaryDirectory(prefix="tripbench-") as folder:
            path = Path(folder, f"report.{format}")
            write_lot_report(job.db, lot, path)
            disposition = f"attachment; filename*=UTF-8''{quote(lot, safe='')}.{format}"
            return Response(path.read_bytes(), 200, {"Content-Disposition": disposition}, "application/octet-stream")

    return app


def _refused(_: Request, error: Exception) -> Response:
    status = next(status for kind, status in _STATUSES.items() if isinstance(error, kind))
    return JSONResponse({"detail": str(error)}, status)


def _malformed(_: Request, error: Exception) -> Response:
    assert isinstance(error, RequestValidationError)
    faults = (f"{'.'.join(map(str, each['loc']))}: {each['msg']}" for each in error.errors())
    return JSONResponse({"detail": f"The request is malformed. {'; '.join(faults)}."}, 400)
