"""tests/test_install.py runs the whole demo. Here it is cut short."""

from pathlib import Path

from tests.station.lot.desk import before_storing, press_ctrl_c


def test_a_demo_overwrites_no_earlier_file_and_a_stop_is_not_a_success(tripbench, monkeypatch):
    Path("tripbench-demo").mkdir()
    Path("tripbench-demo/demo.html").write_text("mine", encoding="utf-8")
    before_storing(monkeypatch, "U0001", press_ctrl_c)
    assert tripbench("demo").status == 3
    assert Path("tripbench-demo/demo.html").read_text("utf-8") == "mine"
    assert Path("tripbench-demo/demo-2.db").exists()


def test_a_folder_that_cannot_be_made_is_explained(tripbench):
    Path("tripbench-demo").touch()
    done = tripbench("demo")
    assert done.status == 2
    assert "Run the demo in another folder" in done.err
