import os
import subprocess
import sys
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

import pytest

from orbitlake.config import Config, Schedule, load_config
from orbitlake.errors import UsageError
from orbitlake.sources.scan import Source

EXAMPLE = Path(__file__).parents[1] / "config" / "orbitlake.toml"


@pytest.fixture(autouse=True)
def _nothing_configured(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in [name for name in os.environ if name.startswith("ORBITLAKE_")]:
        monkeypatch.delenv(name)


def loaded(content, **flags):
    Path("orbitlake.toml").write_bytes(content if isinstance(content, bytes) else content.encode())
    return load_config(**flags)


def fault(content):
    with pytest.raises(UsageError) as caught:
        loaded(content)
    assert "orbitlake.toml" in str(caught.value)
    return str(caught.value)


def test_with_no_file_neither_pydantic_nor_prefect_is_imported():
    script = "import sys, orbitlake.config as c; print(c.load_config().store, {'pydantic', 'prefect'} & {*sys.modules})"
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "lake set()\n"


def test_an_empty_file_gives_the_defaults_beside_it(tmp_path):
    assert loaded("") == Config(store=str(tmp_path / "lake"), file=tmp_path / "orbitlake.toml")


def test_the_example_loads_with_paths_relative_to_itself():
    config, folder = load_config(EXAMPLE), EXAMPLE.parent
    assert config.store == str(folder / "lake")
    assert config.sources == (
        Source(str(folder / "incoming"), (), ("*.part", "*.tmp", ".*"), 30, may_be_empty=True),
        Source(str(folder / "archive"), ("ASCA_SZF_*", "CS_*"), (), 30, may_be_empty=False),
    )
    assert config.schedules == {
        "frequent": Schedule(every=timedelta(minutes=5), sources=("incoming",)),
        "nightly": Schedule(cron="15 1 * * *", timezone="Europe/Rome"),
    }


def test_the_examples_commented_keys_are_right_too(tmp_path):
    text = EXAMPLE.read_text()
    for key in ("layouts", "workers", "dask", "api_url"):
        text = text.replace(f"# {key} =", f"{key} =")
    config = loaded(text)
    assert (config.layouts, config.workers, config.dask) == ((str(tmp_path / "layouts"),), 4, "local")
    assert config.api_url == "http://prefect.example.org:4200/api"


def test_flags_override_the_environment_which_overrides_the_file(monkeypatch):
    monkeypatch.setenv("ORBITLAKE_WORKERS", "2")
    monkeypatch.setenv("ORBITLAKE_STORE", "/from/environment")
    monkeypatch.setenv("ORBITLAKE_PREFECT_PORT", "")
    text = 'store = "file"\nworkers = 1\ndask = "local"\n[prefect]\nport = 5000'
    config = loaded(text, store="flag", workers=None, dask="off")
    assert (config.store, config.workers, config.dask, config.port) == ("flag", 2, None, 5000)


def test_a_named_file_wins_over_the_variable_which_wins_over_the_default(monkeypatch):
    for workers, name in enumerate(("orbitlake", "variable", "named"), 1):
        Path(f"{name}.toml").write_text(f"workers = {workers}")
    monkeypatch.setenv("ORBITLAKE_CONFIG", "variable.toml")
    assert (load_config().workers, load_config("named.toml").workers) == (2, 3)
    with pytest.raises(UsageError, match=r"absent\.toml: No such file"):
        load_config("absent.toml")


def test_a_bad_variable_is_named(monkeypatch):
    monkeypatch.setenv("ORBITLAKE_WORKERS", "many")
    with pytest.raises(UsageError, match="ORBITLAKE_WORKERS: must be a whole number"):
        load_config()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be"])
def test_a_file_saved_on_windows_reads_the_same(encoding):
    text = EXAMPLE.read_text().replace('"lake"', '"lac-été"')
    assert loaded(("\ufeff" + text.replace("\n", "\r\n")).encode(encoding)) == loaded(text)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('stroe = "x"', "unknown key 'stroe'; did you mean 'store'?"),
        ('runner = "local"', "did you mean 'dask'?"),
        ('[source.a]\npath = "x"', "did you mean 'sources'?"),
        ('[sources.a]\npath = "x"\nsetle = 1', "unknown key 'sources.a.setle'; did you mean 'settle'?"),
        ('[sources.a]\npath = "x"\nworkers = 1', "it belongs above the first [heading]"),
        ("port = 1", "it belongs under [prefect]"),
        ('[[sources]]\npath = "x"', "under a heading like [sources.NAME]"),
        ('[schedules.a]\nevery = "1h"\npublish = "out"', "schedules.a.publish must give each view a folder"),
        ("[sources.a]", "sources.a.path is missing"),
        ('[sources."a/b"]\npath = "x"', "a name is up to 64 letters"),
        ('[sources.a]\npath = ""', "a path is empty"),
        ('[sources.a]\npath = "x"\nsettle = "5 months"', "must be a number of seconds"),
        ('[sources.a]\npath = "x"\nsettle = nan', "must be a number of seconds"),
        ('[sources.inbox]\npath = "x"\n[schedules.s]\nevery = 5\nsources = ["inbx"]', "did you mean 'inbox'?"),
        ('[schedules.s]\nevery = 5\ncron = "* * * * *"', "schedules.s: give one of"),
        ("[schedules.s]\nevery = 0", "a second or more"),
        ('[upkeep]\ntimezone = "europe/rom"', "did you mean 'Europe/Rome'?"),
        (
            '[upkeep]\ncron = "0 24 * * *"',
            "upkeep.cron: '0 24 * * *' is not a cron line (bad hour); did you mean '0 0 ",
        ),
        ("workers = 0", "from 1 to"),
        ("workers = true", "must be a whole number"),
        ('dask = "locl"', 'must be "local"'),
        ("store = lake", "line 1, column 9: Invalid value. Text goes in quotes"),
        ("store = \u201clake\u201d", "plain quotes"),
        (r'store = "C:\Users\me"', "forward slashes"),
        (r'store = "D:\new\table"', "forward slashes"),
        (r"store = 'data\lake'", "forward slashes"),
        ('\nstore = "été"'.encode("cp1252"), "line 2: this is not UTF-8"),
        ('store = "x"'.encode("utf-16-le"), "Save the file as UTF-8"),
    ],
)
def test_a_slip_is_named_with_what_to_do(content, message):
    assert message in fault(content)


@pytest.mark.parametrize(
    "content",
    [
        'store = "s3://key:hunter2@bucket/lake"',
        'store = "s3://key:hun/ter2hunter2@bucket/lake"',
        'store = "S3://key:hunter2@bucket/lake"',
        'store = "s3://key:hunter2@bucket/lake',
        '[sources.a]\npath = "https://example.org/data?token=hunter2"',
        '[sources.a]\nurl = "ftp://me:hunter2@example.org"',
        'dask = "tcp://me:hunter2@example.org:8786"',
        '[prefect]\napi_url = "http://me:hunter2@example.org/api"',
    ],
)
def test_credentials_are_refused_and_not_repeated(content):
    assert "hunter2" not in fault(content)


def test_urls_and_absolute_paths_stay_as_they_are():
    config = loaded('store = "s3://bucket/lake"\n[sources.a]\npath = "/data"\n[sources.b]\npath = "~/data"')
    assert config.store == "s3://bucket/lake"
    assert [source.path for source in config.sources] == ["/data", os.path.expanduser("~/data")]


@pytest.mark.parametrize(("text", "seconds"), [("90", 90), ('"1h30m"', 5400), ('"2 days"', 172800), ('"1.5 min"', 90)])
def test_a_duration_is_seconds_or_has_units(text, seconds):
    assert loaded(f"[schedules.s]\nevery = {text}").schedules["s"].every.total_seconds() == seconds


def test_upkeep_can_be_moved_or_turned_off():
    assert loaded('[upkeep]\ntimezone = "Asia/Tokyo"').upkeep == replace(Config.upkeep, timezone="Asia/Tokyo")
    assert loaded("[upkeep]\nenabled = false").upkeep is None


@pytest.mark.parametrize(
    ("wrong", "right"),
    [
        ("*/5 * * *", "*/5 * * * *"),
        ("0 0 12 * * ?", "0 12 * * *"),
        ("60 * * * *", "0 * * * *"),
        ("3 30 * * *", "30 3 * * *"),
        ("0 6 * * monday", "0 6 * * mon"),
        ("/5 * * * *", "*/5 * * * *"),
        ("hourly", "0 * * * *"),
        ("03:30", "30 3 * * *"),
    ],
)
def test_a_bad_cron_line_gets_the_nearest_right_one(wrong, right):
    assert f"did you mean {right!r}?" in fault(f'[upkeep]\ncron = "{wrong}"')


def test_layouts_from_a_flag_add_to_the_configured_ones(tmp_path):
    loaded('layouts = ["site"]')
    assert load_config(layouts=["mine", "site"]).layouts == (str(tmp_path / "site"), str(tmp_path / "mine"))


def test_a_store_is_configured_unless_a_flag_names_another(tmp_path):
    assert not load_config().store_is_configured
    assert loaded('store = "site"').store_is_configured
    assert load_config(store=tmp_path / "site").store_is_configured
    assert not load_config(store="other").store_is_configured
