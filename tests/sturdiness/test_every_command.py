"""Bad words and a closed pipe at the command line."""

import os
import subprocess
import sys

import pytest

pytestmark = pytest.mark.filterwarnings("ignore::lifestats.DataWarning")


@pytest.mark.parametrize(
    "line",
    [
        "km 4,7,8+ --level 0.9",
        "two-by-two 20 380 6 594",
        "sample-size two-means 5 --sd 10 --power 0.8",
        "logrank lung Surv(time,died)~sex",
        "meta bcg",
    ],
)
def test_commands_answer_or_exit_with_a_message(command, line):
    words = line.split()
    for place in range(1, len(words)):
        for odd in [] if words[place].startswith("--") else ["", "nan", "-1", "1e300"]:
            status, _, error = command(*words[:place], odd, *words[place + 1 :], "--brief")
            assert status == 0 or (status == 2 and "error" in error)


@pytest.mark.parametrize("arguments", [["km", "4, 7, 8+"], ["--help"]])
def test_a_closed_pipe_is_no_error(arguments, monkeypatch):
    monkeypatch.delenv("PYTHONUNBUFFERED", raising=False)
    reading, writing = os.pipe()
    os.close(reading)
    with open(writing, "wb") as pipe:
        run = [sys.executable, "-m", "lifestats", *arguments]
        done = subprocess.run(run, stdout=pipe, stderr=subprocess.PIPE, check=False)
    assert (done.returncode, done.stderr) == (0, b"")
