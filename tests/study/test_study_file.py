import pytest
from support import ROOT

from ildyn.errors import InputError
from ildyn.studies import load_study

STUDY = """\
format: 1
data: diary.csv
person: id
time: {column: t, unit: hours}
models:
  two:
    kind: ou_factor
    factors: {f: [a, b], g: [c]}
"""


def load(tmp_path, text):
    path = tmp_path / "study.yaml"
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return load_study(path)


@pytest.mark.parametrize(
    "text",
    [
        STUDY.encode("utf-8-sig"),
        STUDY.encode("utf-16"),
        STUDY.encode("utf-16-be"),
        STUDY.encode("utf-32"),
        ("# café\n" + STUDY).replace("\n", "\r\n").encode("cp1252"),
        "---\n" + STUDY.replace(": ", ":\u00a0"),
        STUDY.replace("[c]", "c").replace("format: 1", 'format: "1"') + "missing:\nlabels:\n",
        STUDY.replace("    kind: ou_factor", "    <<: {kind: ou_factor}"),
    ],
)
def test_forms_of_one_study(text, tmp_path):
    study = load(tmp_path, text)
    assert study.settings.time.unit == "hours"
    assert study.models["two"].factors == {"f": ["a", "b"], "g": ["c"]}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "cp1252"])
def test_accented_names_are_decoded(encoding, tmp_path):
    study = load(tmp_path, STUDY.replace("[c]", "[müde]").encode(encoding))
    assert study.models["two"].factors["g"] == ["müde"]


def test_names_stay_text(tmp_path):
    study = load(
        tmp_path, STUDY.replace("a, b", "no, 007, 1.10, 12:30, null").replace("two:", "2:")
    )
    assert study.models["2"].items == ["no", "007", "1.10", "12:30", "null", "c"]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("person:", "persn:", 'line 3, persn: unknown key "persn". Did you mean "person"'),
        ("unit:", "units:", 'line 4, time.units: unknown key "units". Did you mean "unit"'),
        ("factors:", "factor:", 'line 8, models.two.factor: .*Did you mean "factors"'),
        ("hours", "hour", 'Did you mean "hours"'),
        ("ou_factor", "ou-factor", 'line 7.*Did you mean "ou_factor"'),
        ("    kind: ou_factor\n", "", "needs a `kind`"),
        ("[c]", "[a]", '"a" is under both "f" and "g"'),
        ("[c]", "[c, c]", 'lists "c" twice'),
        ("[c]", "[]", "has no items"),
        ("[c]}", "[c]}\n    starts: many", "line 9.*should be a whole number"),
        ("person: id\n", "", 'the key "person" is needed'),
        ("person: id", "person: id\nperson: id", 'line 4: the key "person" is given twice'),
        ("format: 1", "format: 2", "reads format 1, not 2"),
        ("column: t", "day: d, beep: b", "also needs `hours_between_beeps`"),
        ("column: t", "column: t, order: rows", "exactly one of"),
        ("unit: hours", "timezone: amsterdam", 'Did you mean "Europe/Amsterdam"'),
        ("person: id", "person: id\nreverse: [a]", "ends of its scale"),
        ("person: id", "person: id\nfilter: {g: {minimum: 1}}", 'Did you mean "min"'),
        ("person: id", "person: DECIDE  # Who?", r"line 3, person: .*decision.*Who\?"),
        ("diary.csv", "{url: 'https://example.org/d.csv'}", "needs the file's `sha256`"),
        ("  two:", "\ttwo:", "line 6.*not tabs"),
        ("[c]}", "[c}", "line 8: not valid YAML"),
        ("format: 1", "format: !!python/object/apply:os.getcwd []", "valid integer"),
        (STUDY, "", "not a study file"),
        (STUDY, "\x00\x01", "not a study file"),
    ],
)
def test_errors_name_the_line_and_the_remedy(old, new, message, tmp_path):
    with pytest.raises(InputError, match=message):
        load(tmp_path, STUDY.replace(old, new))


def doubling_aliases():
    levels = [f"l{n}: &l{n} [*l{n - 1}, *l{n - 1}, *l{n - 1}, *l{n - 1}]" for n in range(1, 18)]
    return "\n".join(["l0: &l0 [x]", *levels])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a: " + "[" * 5000 + "]" * 5000, "limits"),
        ("a: &a [*a]", "limits"),
        ("a: &a 1\nb: [" + "*a, " * 200 + "]", "limits"),
        (doubling_aliases(), "limits"),
        ("#" * 2_000_000, "limit"),
        (STUDY.replace("a, b", ", ".join(f"i{n}" for n in range(300))), "at most 200 items"),
        (STUDY.replace("g: [c]", ", ".join(f"g{n}: [c{n}]" for n in range(20))), "1 to 12 factors"),
    ],
    ids=["nesting", "cycle", "aliases", "expansion", "bytes", "items", "factors"],
)
def test_limits(text, message, tmp_path):
    with pytest.raises(InputError, match=message):
        load(tmp_path, text)


@pytest.mark.parametrize(
    "path", sorted((ROOT / "config/studies").glob("*.yaml")), ids=lambda p: p.stem
)
def test_the_projects_studies_are_credited_or_labelled_simulated(path):
    settings = load_study(path).settings
    assert settings.simulated != bool(settings.credit)
