"""Streams and paths that misbehave give a message or a quiet end, never a traceback."""

import errno
import io
import os

import pytest

from lifestats.cli.commands import km
from lifestats.cli.main import main


def test_closed_standard_input(command, monkeypatch):
    monkeypatch.setattr("sys.stdin", None)
    status, _, error = command("km", "-")
    assert (status, "Standard input is closed" in error) == (2, True)


@pytest.mark.parametrize(("stream", "data", "status"), [("stdout", "4, 7", 0), ("stderr", "x", 2)])
def test_a_closed_pipe_keeps_the_exit_status(monkeypatch, stream, data, status):
    reader, writer = os.pipe()
    os.close(reader)
    with open(writer, "w", buffering=1, encoding="utf-8") as pipe, monkeypatch.context() as patch:
        patch.setattr(f"sys.{stream}", pipe)
        assert main(["km", data]) == status


def test_a_path_that_the_system_refuses(command, monkeypatch):
    def refuse(options):
        raise OSError(errno.EACCES, "Permission denied", "marks")

    monkeypatch.setattr(km, "run", refuse)
    status, _, error = command("km", "4")
    assert (status, "'marks' cannot be used: Permission denied" in error) == (2, True)


def test_a_document_sent_to_a_file_is_utf8(tmp_path, monkeypatch):
    monkeypatch.delenv("PYTHONIOENCODING", raising=False)
    monkeypatch.setattr("sys.stdin", io.StringIO("time,town\n4,Łódź\n"))
    with (tmp_path / "out.md").open("w", encoding="cp1252") as file, monkeypatch.context() as patch:
        patch.setattr("sys.stdout", file)
        main(["km", "-", "Surv(time) ~ town", "--format", "markdown"])
    assert "Łódź" in (tmp_path / "out.md").read_text(encoding="utf-8")
