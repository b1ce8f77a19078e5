import io

import pytest

CLEAN = "time,died\n4,1\n7,1\n8,0\n10,1\n,1\n"
DATED = (
    "Clinic list\n\nIn;Out;Status\n01/02/2020;05/02/2020;Dead\n01/02/2020;08/02/2020;dead\n"
    "01/02/2020;09/02/2020;alive\n01/02/2020;11/02/2020;DEAD\n"
)


@pytest.fixture
def saved(tmp_path):
    def save(text, encoding="utf-8"):
        (tmp_path / "data.csv").write_bytes(text.encode(encoding))
        return tmp_path / "data.csv"

    return save


def test_a_file_as_saved_gives_the_clean_result_and_counts_dropped_rows(command, saved):
    clean = command("km", saved(CLEAN), "Surv(time, died)")
    assert "1 row dropped for missing values" in clean[1]
    messy = "Trial\r\n\r\ntime ; DIED\r\n4,0;Yes\r\n7;yes\r\n8;NO\r\n10;yes\r\n.;yes\r\n"
    assert command("km", saved(messy, "utf-16"), "Surv(Time, died)") == clean


def test_dates_are_asked_about_only_when_they_are_used(command, saved):
    formula = 'Surv(follow_up(In, out), status == "dead")'
    status, _, error = command("km", saved(DATED), formula)
    assert status == 2
    assert "--dates dmy" in " ".join(error.split())
    status, output, _ = command("km", saved(DATED), formula, "--dates", "dmy")
    assert (status, output) == (0, command("km", "4, 7, 8+, 10")[1])
    assert command("km", saved("t,seen\n4,03/04/2020\n"), "Surv(t)")[0] == 0


def test_standard_input_and_a_list_in_a_file(command, saved, monkeypatch):
    expected = command("km", "4, 7, 8+, 10")
    assert command("km", saved("4, 7, 8+, 10\n", "utf-8-sig")) == expected
    for text, formula in [("4 7 8+ 10", []), ("t\n4\n7\n8+\n10\n", ["Surv(t)"])]:
        monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(text.encode("utf-16"))))
        assert command("km", "-", *formula) == expected


@pytest.mark.parametrize("text", [CLEAN, "4 1\n7 0\n9 1\n", "4, 1\n7, 0\n9, 1\n"])
def test_a_table_is_never_taken_for_a_list(command, saved, monkeypatch, text):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(text.encode())))
    assert command("km", saved(text))[0] == command("km", "-")[0] == 2


def test_a_mistyped_path_is_not_a_list(command):
    assert "neither a file nor" in command("km", "2020 trial.csv")[2]


def test_a_list_in_a_code_fence(command, saved):
    assert command("km", saved("```text\n4, 7, 8+\n```\n")) == command("km", "4, 7, 8+")


def test_missing_codes_apply_to_bundled_data_too(command):
    output = command("km", "leukaemia", "Surv(time, relapse)", "--missing", "35", "--brief")[1]
    assert "1 row dropped for missing values" in output


def test_a_name_given_two_values_is_announced(command):
    choice = ["--where", "sex=male", "--where", "sex=female", "--year", "2012", "--brief"]
    assert "only the last, female" in command("lifetable", "us_life_tables", *choice)[2]
